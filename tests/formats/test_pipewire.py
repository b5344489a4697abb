"""The filter-chain, run as a graph by SciPy from its text alone, and by PipeWire."""

import json
import re

import numpy as np
import pytest
import soundfile
from scipy import signal

import rtdsp
from rtdsp import Chain
from rtdsp.formats.export import export
from tests.desktops import PipeWire
from tests.formats.references import HZ, RATE, assert_response, biquad, delay
from tests.formats.test_pipewire_reader import CROSSFEED
from tests.servers import wait_until

# What PipeWire 1.6 makes of a biquad's controls. It keeps a mixer's gains from 0 to 10.
LIMITS = {"Freq": (0, RATE), "Q": (0, 10), "Gain": (-120, 20)}
PAST_THE_LIMITS = [
    ["notch freq=50 q=30", "notch freq=1k q=31.6 channels=L"],
    ["peak freq=990 gain=-12 q=60", "peak freq=2k gain=6 q=22", "peak freq=100 gain=30 q=0.5"],
    ["lowshelf freq=300 gain=26", "highshelf freq=3k gain=24 q=2", "lowpass freq=5k q=25"],
    ["allpass freq=1k q=25", "bandpass freq=1k q=15", "coefficients b=1,-1.9,0.9999 a=1,-1,0.5"],
    ["gain db=47 invert=true", "mix matrix=-300,1;12,-0.1"],
]


def written(chain, folder):
    """The module's arguments, by way of strict JSON."""
    assert not any("1.6" in each for each in export(chain, folder / "sink.conf", rate=RATE))
    tokens = re.findall(r'"(?:[^"\\]|\\.)*"|#.*|[^\s"]+', (folder / "sink.conf").read_text())
    tokens = [token for token in tokens if not token.startswith("#")]
    text = ""
    for token, after in zip(tokens, [*tokens[1:], "}"], strict=True):
        text += json.dumps(token.strip('"')) if after == "=" else ":" if token == "=" else token
        text += "" if token in "=[{" or after in "=]}" else ","
    (module,) = json.loads(f"{{{text}}}")["context.modules"]
    assert module["name"] == "libpipewire-module-filter-chain"
    return module["args"]


def response_of(node):
    control, config = node.get("control"), node.get("config")
    match node["label"]:
        case "copy":
            return 1
        case "delay":
            assert control["Delay (s)"] < config["max-delay"]
            return delay(int(control["Delay (s)"] * RATE))
        case "convolver":
            taps = soundfile.read(config["filename"], always_2d=True)[0][:, config["channel"]]
            return signal.freqz(taps, 1, HZ, fs=RATE)[1]
    shape = node["label"].removeprefix("bq_").replace("peaking", "peak")
    control = {key: np.clip(value, *LIMITS[key]) for key, value in control.items()}
    if shape == "allpass" and not control["Q"]:
        return -1
    if shape in ("lowpass", "highpass") or shape.endswith("shelf"):  # releases differ on the rest
        assert control["Q"] == pytest.approx(0.707 if shape.endswith("shelf") else 0, abs=0.008)
    return biquad(shape, control["Freq"], control["Q"] or 0.5**0.5, control.get("Gain", 0))


def outputs(graph):
    feeds = {link["input"]: link["output"] for link in graph["links"]}
    assert len(feeds) == len(graph["links"])
    at = dict.fromkeys(graph["inputs"], np.ones(len(HZ)))
    for node in graph["nodes"]:
        if node["label"] == "mixer":
            control = node["control"]
            gains = {name.replace("Gain", "In"): np.clip(control[name], 0, 10) for name in control}
            assert 2 <= len(gains) <= 8  # PipeWire 0.3.65 ignores the gain of a lone input
        else:
            gains = {"In": response_of(node)}
        ports = {f"{node['name']}:{port}": gain for port, gain in gains.items()}
        at[f"{node['name']}:Out"] = sum(at[feeds.get(p, p)] * gain for p, gain in ports.items())
    return [at[port] for port in graph["outputs"]]


@pytest.mark.parametrize(
    "stages",
    [
        [],
        ["gain db=-3 invert=true", "peak freq=90 gain=4 q=2", "lowshelf freq=100 gain=3"],
        ["bank gains=6,3,0,0,0,3,6", "highshelf freq=4k gain=3 q=2", "highpass freq=40 channels=L"],
        [
            "highpass freq=90 order=3",
            "lowpass freq=9k family=elliptic order=4 ripple=1 attenuation=40",
        ],
        ["coefficients b=1,-1.8,1.2 a=1,-0.5,0.3", "coefficients b=0.3,1", "bandpass freq=300 q=2"],
        ["delay ms=1 channels=R", "mix matrix=1,0.5;0,0;-1,1", "fir taps=1,2 channels=3"],
        [
            "delay samples=1 channels=R",
            "mix matrix=" + ";".join(["1,2"] * 10),
            "mix matrix=" + "1," * 9 + "1",
        ],
        *PAST_THE_LIMITS,
    ],
)
def test_the_graph_has_the_chains_response(tmp_path, stages):
    chain = Chain.parse(*stages)
    arguments = written(chain, tmp_path)
    assert_response(chain, *outputs(arguments["filter.graph"]), inputs=2)
    playback = arguments["playback.props"]
    assert len(playback["audio.position"]) == len(arguments["filter.graph"]["outputs"])


def test_a_filter_that_new_releases_cannot_play_is_named(tmp_path):
    chain = Chain.parse("notch freq=50 q=30", "notch freq=150 q=90", "peak freq=1k gain=12 q=20")
    (notice,) = export(chain, tmp_path / "sink.conf", rate=RATE)
    assert notice.startswith("PipeWire 1.6 and later")
    assert "play the notch at 150 Hz (Q 90), the peak at 1000 Hz (Q 20) wrongly" in notice
    assert notice in (tmp_path / "sink.conf").read_text()
    assert_response(rtdsp.load(tmp_path / "sink.conf"), chain.response(HZ, RATE))


def test_the_rate_is_fixed_only_for_what_depends_on_it(tmp_path):
    assert "audio.rate" not in written(Chain.parse("highpass freq=40 q=2"), tmp_path / "a")
    assert written(Chain.parse("highpass freq=40 order=1"), tmp_path / "b")["audio.rate"] == RATE


def test_names_stay_text(tmp_path):
    words = 'a" } ] context.exec = [ \\'
    arguments = written(Chain(name=words, description=f"x\n{words}\r{words}"), tmp_path)
    assert arguments["node.description"] == words
    assert arguments["capture.props"]["node.name"] == "effect_input.a_context_exec"


def test_a_hard_clipper_is_a_clamp(tmp_path):
    chain = Chain.parse("clipper ceiling=-6")
    assert "older PipeWire" in export(chain, tmp_path / "sink.conf")[0]
    assert rtdsp.load(tmp_path / "sink.conf").stages == chain.stages
    with pytest.raises(rtdsp.PresetError, match="cannot hold the clipper"):
        export(Chain.parse("clipper soft=true"), tmp_path / "soft.conf")


@pytest.mark.parametrize("age", ["older", "newer"])
def test_pipewire_itself_plays_what_we_write_and_what_we_read(tmp_path, age):
    ours = Chain.parse(
        "gain db=-9",
        "bank gains=6,3,0,-4,0,3,6",
        "highpass freq=80 order=3",
        "lowshelf freq=300 gain=4 q=1.5 channels=L",
        "lowpass freq=15k q=2",
        "delay samples=7 channels=R",
        "mix matrix=1,-0.3;0,-1",
        "fir taps=1,0.25",
        "notch freq=1010 q=30",
        "lowshelf freq=2k gain=22 channels=R",
        "gain db=-22 channels=R",
    )
    export(Chain(ours, name="ours"), tmp_path / "ours.conf", rate=RATE)
    soundfile.write(tmp_path / "ir.wav", [[1, 0.5], [0.25, 0], [0, -0.25]], RATE, "FLOAT")
    (tmp_path / "theirs.conf").write_text(
        CROSSFEED.replace("ir.wav", (tmp_path / "ir.wav").as_posix())
    )
    chains = {"ours": ours, "theirs": rtdsp.load(tmp_path / "theirs.conf")}
    # Any stretch of one period of a loop has the same spectrum.
    period, bins = RATE // 10, np.unique(np.geomspace(4, 1900, 60).astype(int))
    loop = np.fft.irfft(np.exp(2j * np.pi * np.random.default_rng(0).random(period // 2 + 1)))
    with PipeWire(age, settings=sorted(tmp_path.glob("*.conf"))) as desktop:
        for name, chain in chains.items():
            expected = np.abs(chain.response(10 * bins, RATE, 2))
            player = desktop.play(loop, f"effect_input.{name}", seconds=60)

            def agrees(expected=expected):
                heard = np.abs(np.fft.rfft(desktop.listen("speakers", 0.1).T))[:, bins]
                return np.allclose(heard, expected, rtol=0.005, atol=1e-4)

            assert wait_until(agrees)
            player.terminate()
