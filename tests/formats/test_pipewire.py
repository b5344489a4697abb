"""The filter-chain, run as a graph by SciPy from its text alone."""

import json
import re

import numpy as np
import pytest
import soundfile
from scipy import signal

from rtdsp import Chain
from rtdsp.formats.export import export
from tests.formats.references import HZ, RATE, assert_response, biquad, delay


def written(chain, folder):
    """The module's arguments, by way of strict JSON."""
    export(chain, folder / "sink.conf", rate=RATE)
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
        case "bq_raw":
            (row,) = config["coefficients"]
            b, a = ([row[f"{side}{n}"] for n in range(3)] for side in "ba")
            return signal.freqz(b, a, HZ, fs=row["rate"])[1]
    shape = node["label"].removeprefix("bq_").replace("peaking", "peak")
    return biquad(shape, control["Freq"], control["Q"], control.get("Gain", 0))


def outputs(graph):
    feeds = {link["input"]: link["output"] for link in graph["links"]}
    assert len(feeds) == len(graph["links"])
    at = dict.fromkeys(graph["inputs"], np.ones(len(HZ)))
    for node in graph["nodes"]:
        if node["label"] == "mixer":
            gains = {name.replace("Gain", "In"): gain for name, gain in node["control"].items()}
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
        ["delay ms=1 channels=R", "mix matrix=1,0.5;0,0;-1,1", "fir taps=1,2 channels=3"],
        [
            "delay samples=1 channels=R",
            "mix matrix=" + ";".join(["1,2"] * 10),
            "mix matrix=" + "1," * 9 + "1",
        ],
    ],
)
def test_the_graph_has_the_chains_response(tmp_path, stages):
    chain = Chain.parse(*stages)
    arguments = written(chain, tmp_path)
    assert_response(chain, *outputs(arguments["filter.graph"]), inputs=2)
    playback = arguments["playback.props"]
    assert len(playback["audio.position"]) == len(arguments["filter.graph"]["outputs"])


def test_the_rate_is_fixed_only_for_what_depends_on_it(tmp_path):
    assert "audio.rate" not in written(Chain.parse("peak freq=90 gain=4"), tmp_path / "a")
    assert written(Chain.parse("highpass freq=40"), tmp_path / "b")["audio.rate"] == RATE


def test_names_stay_text(tmp_path):
    words = 'a" } ] context.exec = [ \\'
    arguments = written(Chain(name=words, description=f"x\n{words}\r{words}"), tmp_path)
    assert arguments["node.description"] == words
    assert arguments["capture.props"]["node.name"] == "effect_input.a_context_exec"
