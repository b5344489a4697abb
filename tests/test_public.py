"""What a user meets at the Python prompt: signatures, help, errors for wrong calls, and reprs."""

import doctest
import inspect
import pickle
import pydoc
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import soundfile

import rtdsp
from rtdsp.chain.kinds import FREQUENCY, GAIN
from rtdsp.chain.stage import SectionStage, key
from rtdsp.chain.stages import STAGE_TYPES
from rtdsp.files.settings import FileSettings
from rtdsp.fitting.settings import FitSettings
from tests.support import RATE, music


def public_objects():
    """Each public name, and the methods and properties that its class defines itself."""
    for name in rtdsp.__all__:
        found = getattr(rtdsp, name)
        yield name, found
        for member in vars(found) if inspect.isclass(found) else ():
            value = getattr(found, member)
            if member[0] != "_" and (inspect.isroutine(value) or isinstance(value, property)):
                yield f"{name}.{member}", value


def is_error(found):
    return inspect.isclass(found) and issubclass(found, Exception)


def parameters(found):
    if is_error(found) or isinstance(found, property):
        return {}
    return {n: p for n, p in inspect.signature(found).parameters.items() if n != "self"}


def explained(doc):
    """The names that head an entry. A docstring with no entries may put them in backticks."""
    heads = re.findall(r"(?m)^(\w+(?:, \w+)*) : \S", doc)
    return set(", ".join(heads).split(", ") if heads else re.findall(r"`(\w+)`", doc))


PUBLIC = dict(public_objects())
WITH_EXAMPLES = [name for name, found in PUBLIC.items() if ">>>" in (found.__doc__ or "")]
STAGE = rtdsp.Peak(freq=1000, gain=3)
CHAIN = rtdsp.Chain([STAGE])
HZ = np.geomspace(20, 20_000, 200)
DB = 75 + 9 * np.exp(-((np.log2(HZ / 55) * 6) ** 2))


@pytest.fixture
def prompt(tmp_path, monkeypatch):
    """The files and the names that the examples take for granted."""
    monkeypatch.chdir(tmp_path)
    soundfile.write("in.wav", music(0.5), RATE, "PCM_16")
    np.savetxt("speaker.txt", np.c_[HZ, DB])
    return {"rtdsp": rtdsp, "np": np, "chain": CHAIN}


@pytest.mark.parametrize("name", PUBLIC)
def test_each_parameter_is_real_and_explained(name):
    found = PUBLIC[name]
    assert found.__doc__
    assert all(each.kind != each.VAR_KEYWORD for each in parameters(found).values())
    if name != "Stage.replace":  # Its parameters are the keys, which the class explains.
        assert set(parameters(found)) <= explained(inspect.getdoc(found))
    if parameters(found) or ("." not in name and not is_error(found)):
        assert name in WITH_EXAMPLES


@pytest.mark.parametrize(
    "name",
    [pytest.param(n, marks=[pytest.mark.live] * (n == "Live")) for n in WITH_EXAMPLES],
)
def test_the_example_runs(name, prompt):
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, prompt, name, None, None)
    failed, tried = doctest.DocTestRunner().run(example, clear_globs=False)
    assert tried and not failed
    if (cls := PUBLIC[name]) in STAGE_TYPES.values():
        assert (example.globs["stage"],) == rtdsp.Chain.parse(f"{cls.type} {cls.example}").stages


@pytest.mark.parametrize("cls", STAGE_TYPES.values())
def test_a_stage_shows_its_keys_everywhere(cls):
    stage = rtdsp.Chain.parse(f"{cls.type} {cls.example}").stages[0]
    names = [each.name for each in cls.keys()]  # noqa: SIM118
    for method in (cls, cls.__init__, cls.replace, stage.replace):
        assert list(parameters(method)) == names
    page = pydoc.render_doc(cls, renderer=pydoc.plaintext)
    # Since Python 3.13, every dataclass has `__replace__(**changes)`, for `copy.replace`.
    assert not re.search(r"\*\*\w|\*unnamed", re.sub(r"__replace__.*", "", page))
    assert all(f"{name} : " in page for name in names)


def test_a_stage_of_ones_own_is_documented_too():
    class Tilt(SectionStage):
        """Leans the spectrum."""

        type = "tilt"
        example = "gain=3dB"

        gain: float = key(GAIN, "from the bass to the treble")
        freq: float = key(FREQUENCY, "the pivot", default=1000.0)

    assert str(inspect.signature(Tilt)).startswith("(*, gain: float, freq: float = 1000.0, chan")
    assert Tilt.__doc__.startswith(
        "Leans the spectrum.\n\n"
        "gain : From the bass to the treble (a number from -120 to 120 dB). Required.\n"
        "freq : The pivot (a number above 0 Hz). Default: 1000.\n"
    )
    assert Tilt.__doc__.endswith(">>> stage = Tilt(gain=3)")


def test_importing_and_making_stages_builds_no_help():
    program = """
from rtdsp.chain import stage_help
stage_help.signature = stage_help.docstring = None
import rtdsp
rtdsp.Chain([rtdsp.Peak(freq=1000, gain=3), *rtdsp.load("voice")])
"""
    subprocess.run([sys.executable, "-c", program], check=True)


def test_it_imports_without_docstrings():
    subprocess.run([sys.executable, "-OO", "-B", "-c", "import rtdsp; rtdsp.fit"], check=True)


@pytest.mark.parametrize(
    ("function", "settings"),
    [
        (rtdsp.process_file, FileSettings),
        (rtdsp.process_files, FileSettings),
        (rtdsp.fit, FitSettings),
    ],
)
def test_every_setting_is_a_parameter_with_the_same_default(function, settings):
    for name, default in vars(settings()).items():
        unset = [None] * (name in ("bass", "tilt", "max_slope", "treble_smoothing"))
        assert parameters(function)[name].default in (default, *unset)


MISTAKES = {
    "Peak(1000, 3)": r"name of its key, as in rtdsp.Peak\(freq=3000",
    "stage.replace(6)": "name of its key",
    "Peak(frequency=1000, gain=3)": "did you mean 'freq'",
    "Stage(type='peak')": "such as Peak",
    "Chain(stage)": r"Chain\(\[stage\]\)",
    "Chain(stage, stage)": r"Chain\(stages, ",
    "Chain('peak freq=1k gain=3')": "'peak freq=1k gain=3' is not a stage.*Chain.parse",
    "Chain([Peak])": "the class Peak is not a stage; call it",
    "Chain([chain, chain])": "unpack it",
    "Chain.parse(['gain db=1'])": "one stage as text",
    "chain.with_stages(stage)": r"Chain\(\[stage\]\)",
    "chain.response('1k')": "as numbers, not the text '1k'",
    "chain.response([100], fs=48000)": "no parameter 'fs'; choose from hz, rate, channels",
    "chain.latency('48000')": "not the text '48000'",
    "Processor([stage])": r"Chain\(\[stage, ",
    "Processor(stage)": r"Chain\(\[stage, ",
    "Processor('bass-boost')": "rtdsp.load",
    "Processor(48000, chain)": r"given as rate; call it as Processor\(chain, rate",
    "Processor(chain, '48000')": "not the text '48000'",
    "Processor(chain, speakers=2)": "a list of names",
    "Processor(chain).process('in.wav')": "process_file",
    "Processor(chain).process([[1, 2], [3]])": "rows of one length",
    "Processor(chain).update([stage])": r"Chain\(\[stage, ",
    "Processor(chain).update(chian=chain)": "did you mean 'chain'",
    "Live('flat')": "rtdsp.load",
    "Live('null', 'null', chain)": "given as output",
    "Live(chain, x)": "Processor",
    "Live(chain, record=True)": "record must be a path",
    "Live(chain, play=x)": "play must be a path",
    "Live(chain).update(stage)": r"Chain\(\[stage, ",
    "process_file(x, 'out.wav', chain)": "not an array.*Processor",
    "process_file('in.wav', x, chain)": "not an array.*Processor",
    "process_file(['in.wav'], 'out.wav', chain)": "process_files",
    "process_file(text, 'out.wav', chain)": "binary mode",
    "process_file('in.wav', chain)": r"process_file\(input, output, chain",
    "process_file('in.wav', chain, 'out.wav')": "given as output",
    "process_file('in.wav', 'out.wav', 'flat')": "rtdsp.load",
    "process_file('in.wav', 'out.wav', chain, normalise=-1)": "did you mean 'normalize'",
    "process_file('in.wav', 'out.wav', chain, rate='48000')": "not the text '48000'",
    "process_file('in.wav', 'out.wav', chain, subtype=16)": "PCM_16",
    "process_file('in.wav', 'out.wav', chain, progress=True)": "must be a function",
    "process_files(x, 'out', chain)": "Processor",
    "process_files('in.wav', ['out.wav'], chain)": "out_dir must be a path",
    "process_files('in.wav', 'out', chain, gaurd=True)": "did you mean 'guard'",
    "process_files('in.wav', 'out', chain, executor=4)": "jobs=4",
    "process_files('in.wav', 'out', chain, executor=Pool)": r"ThreadPoolExecutor\(4\)",
    "fit('speaker.txt', 'flat')": r"fit\(source, key=value\)",
    "fit('speaker.txt', filter=3)": "did you mean 'filters'",
    "fit('speaker.txt', calibration=x)": "calibration must be a path",
    "fit('speaker.txt', column=2)": "a column's name",
    "fit(chain, bass=0)": "no meaning with a chain",
    "loudness(x.tolist(), 48000)": "NumPy array",
    "loudness(x, sr=48000)": "choose from source, rate",
    "load(chain)": "a name or a path",
    "save('out.toml', chain)": r"save\(chain, path\)",
    "save(chain, None)": "must be a path",
    "save(Processor(chain), 'out.toml')": r"give its \.chain",
    "export([stage], 'out.yml')": r"Chain\(\[stage, ",
    "export(chain, 'out.yml', to=1)": "choose from toml",
    "list_devices('output')": r"list_devices\(\)",
}


@pytest.mark.parametrize("call", MISTAKES)
def test_a_wrong_call_is_told_the_remedy(call, prompt):
    names = {name: getattr(rtdsp, name) for name in rtdsp.__all__}
    names |= {"stage": STAGE, "chain": CHAIN, "x": np.zeros((64, 2)), "Pool": ThreadPoolExecutor}
    of_a_stage = call.startswith(("Peak", "Stage", "stage"))
    error = rtdsp.StageError if of_a_stage else rtdsp.UsageError
    with Path("speaker.txt").open() as text, pytest.raises(error, match=MISTAKES[call]):
        eval(call, names, {"text": text})
    assert sorted(path.name for path in Path().iterdir()) == ["in.wav", "speaker.txt"]


def test_a_misspelt_keyword_can_still_be_caught_as_a_type_error():
    with pytest.raises(TypeError, match="did you mean 'rate'"):
        rtdsp.Processor(CHAIN, rates=48000)


def test_a_type_error_in_the_callers_own_function_is_left_alone(prompt):
    with pytest.raises(TypeError, match="lambda"):
        rtdsp.process_files("in.wav", "out", CHAIN, progress=lambda: None)


def test_public_functions_can_still_be_sent_to_other_processes():
    assert pickle.loads(pickle.dumps(rtdsp.process_files)) is rtdsp.process_files


def test_short_reprs_are_whole():
    assert repr(rtdsp.Chain([STAGE, rtdsp.Mix(matrix=[[1], [0.5]])], name="x")) == (
        "Chain(stages=(Peak(freq=1000.0, gain=3.0), Mix(matrix=((1.0,), (0.5,)))), "
        "name='x', description='')"
    )
    assert repr(rtdsp.Chain()) == "Chain(stages=(), name='', description='')"
    sliders = rtdsp.Graphic(gains=np.linspace(-3, 3, 31))
    assert eval(repr(sliders), {"Graphic": rtdsp.Graphic}) == sliders


def test_every_repr_fits_a_screen(prompt):
    fir = rtdsp.Fir(taps=np.sin(np.arange(65536)))
    assert len(repr(fir)) < 100 and "65,536" in repr(fir)
    long, notices = rtdsp.Chain([STAGE] * 4096), ("a notice " * 40,) * 500
    written = rtdsp.process_file("in.wav", "out.wav", CHAIN, guard=True)
    result = rtdsp.FileResult(**vars(written) | {"notices": notices, "warnings": notices})
    for large in [
        long,
        rtdsp.Chain([fir] * 4096, name="name " * 1000, description="words " * 1000),
        rtdsp.Mix(matrix=np.full((64, 64), 1 / 3)),
        rtdsp.Processor(rtdsp.Chain([STAGE] * 200)),
        rtdsp.Live(long),
        rtdsp.fit((HZ, DB), fir=True),
        rtdsp.Fit(long, 1.0, 0.5, (), notices, ()),
        rtdsp.Loudness(**vars(rtdsp.loudness("in.wav", history=True)) | {"notices": notices}),
        result,
        rtdsp.FileOutcome(input=Path("a"), output=None, result=result, error="reason " * 1000),
    ]:
        text = repr(large)
        assert text.startswith(f"{type(large).__name__}(")
        assert len(text) <= 24 * 80 and "\n" not in text


def test_every_released_name_is_still_public():
    released = """
    Allpass Analog AudioFileError Autogain Average Bandpass Bandstop Bank CalfDeesser
    CamillaCompressor CamillaGate Chain Clipper Coefficients Compressor Contour Deesser Delay
    DeviceError Dynamic Error FileOutcome FileResult Fir Fit Follower Gain Gate Graphic Highpass
    Highshelf Limiter Live Loudness Lowpass Lowshelf LspFilter MeasurementError Mix Multiband
    Notch Peak Placement Polezero PresetError Processor Simple Spec Stage StageError Transform
    UnstableError UsageError export fit list_devices load loudness process_file process_files
    save
    """
    assert set(released.split()) <= set(rtdsp.__all__)
