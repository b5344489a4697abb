"""Converts PipeWire's built-in nodes to stages."""

import functools
import math
import re

from rtdsp.arrays import to_db
from rtdsp.chain.channels import MAX_CHANNELS
from rtdsp.chain.response_file import MAX_TAPS, read_response
from rtdsp.chain.stage import Stage
from rtdsp.chain.stages.clipper import Clipper
from rtdsp.chain.stages.fir import Fir
from rtdsp.chain.stages.routing import Delay, Gain
from rtdsp.design.eq.cookbook import BUTTERWORTH_Q
from rtdsp.formats.apo import reader as apo
from rtdsp.formats.common import shapes
from rtdsp.formats.common.nodes import Node
from rtdsp.formats.common.reading import Fault, PresetFile, Reading, Unsupported
from rtdsp.text import quoted

SHAPES = {"bq_peaking": "peak"} | {
    f"bq_{shape}": shape
    for shape in ("lowshelf", "highshelf", "lowpass", "highpass", "bandpass", "notch", "allpass")
}
# At 0 Hz or a Q of 0, a biquad is a plain gain: this factor, or for None its own Gain control.
_AT_NO_FREQUENCY = {"highshelf": None, "lowpass": 0.0, "bandpass": 0.0}
_AT_NO_Q = {"peak": None, "bandpass": 1.0, "notch": 0.0, "allpass": -1.0}
_COEFFICIENTS = {"b0": 1, "b1": 0, "b2": 0, "a0": 1, "a1": 0, "a2": 0}


def section_of(node: Node, key: str, *known: str) -> Node:
    found = node.get(key) or Node({}, node.line, f"the node's {key}")
    if known:
        found.only(*known)
    return found


class Builtins:
    def __init__(self, reading: Reading, rate: float) -> None:
        self._reading, self._rate = reading, rate
        # Many nodes of a graph often name the same file.
        self._read_response = functools.lru_cache(maxsize=4)(read_response)

    def stages(self, label: str, node: Node, port: int, instance: int) -> list[Stage]:
        """Returns the stages between input and output `port`. It and `instance` count from 0."""
        match label:
            case _ if label in SHAPES:
                control = section_of(node, "control", "freq", "q", "gain")
                return self._biquad(SHAPES[label], control, default_q=0)
            case "invert":
                return [Gain(invert=True)]
            case "linear":
                control = section_of(node, "control", "mult", "add", "control")
                if control.number_at("add", 0):
                    raise Unsupported("a linear node that adds a constant")
                return [shapes.scale(control.number_at("mult", 1))]
            case "clamp":
                control = section_of(node, "control", "min", "max", "control")
                if not 0 < (top := control.number_at("max", 1)) == -control.number_at("min", 0):
                    raise Unsupported("a clamp whose Min is not the negative of its Max")
                return [Clipper(ceiling=round(float(to_db(top)), 10))]
            case "dcblock":
                pole = section_of(node, "control", "r").number_at("r", 0.995)
                return [shapes.difference_equation([1, -1], [1, -pole], self._rate)]
            case "delay":
                return self._delay(node)
            case "bq_raw":
                return [self._raw(node["config"]["coefficients"])]
            case "param_eq":
                return self._parametric(node["config"], port)
            case "convolver":
                return self._convolver(node["config"], instance)
        return []  # A copy node changes nothing.

    def _biquad(self, shape: str, settings: Node, default_q: float) -> list[Stage]:
        freq, gain = settings.number_at("freq", 0, "hz"), settings.number_at("gain", 0, "db")
        q = settings.number_at("q", default_q)
        if freq <= 0 or (q <= 0 and shape in _AT_NO_Q):
            factor = _AT_NO_FREQUENCY.get(shape, 1.0) if freq <= 0 else _AT_NO_Q[shape]
            # A high shelf and an all-pass are the usual preamp and inverter, and need no notice.
            if shape != "highshelf" and factor != -1:
                self._reading.notice(f"as in PipeWire, a {shape} with no Freq or Q is only a level")
            return [Gain(db=gain) if factor is None else shapes.scale(factor)]
        has_effect = shape not in _AT_NO_Q and (gain or not shape.endswith("shelf"))
        if has_effect and q > 0 and not math.isclose(q, BUTTERWORTH_Q, abs_tol=0.01):
            self._reading.notice(
                "the Q of a shelf or a pass filter is read as current PipeWire does; "
                "older releases, such as 0.3.65, stay near 0.7"
            )
        return [shapes.cookbook(shape, freq, gain, **({"q": q} if q > 0 else {}))]

    def _delay(self, node: Node) -> list[Stage]:
        control = section_of(node, "control", "delay (s)", "feedback", "feedforward")
        if control.number_at("feedback", 0) or control.number_at("feedforward", 0):
            raise Unsupported("a delay with feedback or feedforward")
        seconds = control.number_at("delay (s)", 0)
        longest = section_of(node, "config").number_at("max-delay", 1)
        if seconds > longest > 0:
            self._reading.notice(f"as in PipeWire, the delay ends at its max-delay, {longest:g} s")
            seconds = longest
        # PipeWire rounds a delay down to whole samples.
        return self._samples(math.floor(max(seconds, 0) * self._rate + 1e-3))

    def _samples(self, count: float) -> list[Stage]:
        return [Delay(ms=shapes.tidy(count * 1000 / self._rate))] if count > 0 else []

    def _raw(self, sets: Node) -> Stage:
        if not sets.items():
            raise Fault("the node has no coefficients", sets.line)
        nearest = min(sets.items(), key=lambda each: abs(each["rate"].number() - self._rate))
        nearest.only("rate", *_COEFFICIENTS)
        row = [nearest.number_at(name, default) for name, default in _COEFFICIENTS.items()]
        return shapes.difference_equation(row[:3], row[3:], nearest["rate"].number())

    def _parametric(self, config: Node, port: int) -> list[Stage]:
        config.only(*(f"{key}{n or ''}" for key in ("filters", "filename") for n in range(9)))
        own = [node for key, node in config.entries().items() if key[-1] in f"se{port + 1}"]
        if not own:
            return []
        if isinstance(own[-1].value, str):
            return self.read_autoeq(own[-1].value)
        stages = []
        for band in own[-1].items():
            with self._reading.at(band.line):
                band.only("type", "freq", "gain", "q")
                stages += self._biquad(SHAPES[band["type"].choice(SHAPES)], band, default_q=1)
        return stages

    def read_autoeq(self, written: str) -> list[Stage]:
        reading, start = self._reading, len(self._reading.stages)
        path = reading.find_file(written)
        with reading.at(None, path):
            apo.add_commands(PresetFile.read(path).as_typed(), reading)
            stages = reading.stages[start:]
            if not stages or any(stage.channels or stage.type == "mix" for stage in stages):
                raise Fault("PipeWire needs a preamp and filters here, the same for all channels")
        del reading.stages[start:]
        return stages

    def _convolver(self, config: Node, instance: int) -> list[Stage]:
        speed = ("blocksize", "tailsize", "resample_quality", "latency")
        config.only("filename", "gain", "delay", "offset", "length", "channel", *speed)
        gain = config.number_at("gain", 1)
        delay = config.number_at("delay", 0)
        # A delay written as a whole number is in samples, and any other is in seconds.
        in_samples = re.fullmatch(r"\d+", config.text_at("delay", "0"))
        around = [] if gain == 1 else [shapes.scale(gain)]
        around += self._samples(delay if in_samples else math.floor(delay * self._rate))
        given = config["filename"]
        names = [
            name.text() for name in (given.value if isinstance(given.value, list) else [given])
        ]
        if names == ["/dirac"]:
            return around
        if generated := [name for name in names if name.startswith(("/hilbert", "/ir:"))]:
            raise Unsupported(f"the convolver's own response {quoted(generated[0], 8)}")
        return [*around, self._response(names or [""], config, instance)]

    def _response(self, names: list[str], config: Node, instance: int) -> Stage:
        """Reads the response. Of several files, PipeWire takes the one nearest to its rate."""
        files = {
            file: self._read_response(file) for file in map(self._reading.find_file, names[:32])
        }
        file = min(files, key=lambda each: abs((files[each][1] or self._rate) - self._rate))
        taps, rate = files[file]
        offset, length = (int(max(config.number_at(key, 0), 0)) for key in ("offset", "length"))
        if len(taps) == 1 and not offset and not 0 < length < taps.shape[1]:
            return Fir(file=str(file))
        channel = config["channel"].integer(0, MAX_CHANNELS) if config.get("channel") else instance
        return Fir(taps=taps[channel % len(taps), offset : length or MAX_TAPS].tolist(), rate=rate)
