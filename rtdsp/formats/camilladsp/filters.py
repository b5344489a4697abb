"""Converts CamillaDSP's filters to stages."""

import math
from dataclasses import dataclass

from rtdsp.arrays import from_db
from rtdsp.chain.kinds import FREQUENCY, QUALITY, Number
from rtdsp.chain.stage import Stage
from rtdsp.chain.stages import STAGE_TYPES
from rtdsp.chain.stages.clipper import Clipper
from rtdsp.chain.stages.routing import Delay
from rtdsp.design.core.sections import angle
from rtdsp.formats.camilladsp.convolution import read_convolution
from rtdsp.formats.common import shapes
from rtdsp.formats.common.nodes import Node
from rtdsp.formats.common.reading import Fault, Reading, Unsupported
from rtdsp.text import quoted

BIQUADS = {
    "Peaking": "peak",
    "Lowshelf": "lowshelf",
    "Highshelf": "highshelf",
    "Lowpass": "lowpass",
    "Highpass": "highpass",
    "Bandpass": "bandpass",
    "Notch": "notch",
    "Allpass": "allpass",
}
_FIRST_ORDER = ("LowpassFO", "HighpassFO", "AllpassFO", "LowshelfFO", "HighshelfFO")
_CROSSOVERS = {
    f"{name}{shape.title()}": (shape, family)
    for name, family in (("Butterworth", "butterworth"), ("LinkwitzRiley", "linkwitz-riley"))
    for shape in ("lowpass", "highpass")
}
_FIVE_POINTS = {"ls": "lowshelf", "p1": "peak", "p2": "peak", "p3": "peak", "hs": "highshelf"}
_MS_PER = {"ms": 1, "us": 0.001, "s": 1000, "mm": 1 / 343}
_DB = Number(-1000, 120, "dB")


def linear_gain(node: Node) -> float:
    """Returns the linear factor of a Gain filter or a mixer's source, with mute and inversion."""
    scale = node.get("scale")
    if scale and scale.choice(("dB", "linear")) == "linear":
        gain = node.number_or_null("gain", 1)
    else:
        gain = from_db(_DB.read(node.number_or_null("gain", 0, "db")))
    return 0.0 if node.flag_at("mute") else -gain if node.flag_at("inverted") else gain


def clipper(node: Node) -> Stage:
    """Reads a clipper, which CamillaDSP calls a limiter. Its compressor can end in one too."""
    return Clipper(
        ceiling=node.number_or_null("clip_limit", 0, "db"), soft=node.flag_at("soft_clip")
    )


def refuse_newer_keys(parameters: Node) -> None:
    """Refuses later versions' keys. Removed as if misspelt, they would turn ms into seconds."""
    for key, node in parameters.entries().items():
        if key.lower().endswith("_unit") or key.lower() == "monitor_mode":
            raise Unsupported(f"the key {quoted(key)} of a CamillaDSP after version 4", node.line)


@dataclass(frozen=True)
class FilterDefinitions:
    reading: Reading
    rate: float | None
    inputs: int | None

    def substitute(self, text: str) -> str:
        text = text.replace("$samplerate$", f"{self.rate or shapes.USUAL_RATE:.0f}")
        return text.replace("$channels$", str(self.inputs or 2))

    def stages(self, name: str, node: Node) -> list[Stage]:
        node.only("type", "parameters", "description")
        kind = node["type"].text()
        match kind.lower():
            case "biquad":
                return [self._biquad(node["parameters"])]
            case "biquadcombo":
                return self._combo(node["parameters"])
            case "gain":
                return [_gain(node["parameters"])]
            case "delay":
                return [self._delay(node["parameters"])]
            case "diffeq":
                node["parameters"].only("a", "b")
                b, a = (node["parameters"].get(key) for key in "ba")
                return [shapes.difference_equation(_numbers(b), _numbers(a), self.rate)]
            case "conv":
                parameters = node["parameters"]
                return [read_convolution(parameters, self.substitute, self.rate, self.reading)]
            case "volume":
                self.reading.notice(f"the volume control {quoted(name)} is taken to be at 0 dB")
                return []
            case "loudness":
                self.reading.notice(
                    f"the loudness filter {quoted(name)} is read as it is with the volume at 0 dB; "
                    "for one that follows the volume, see 'rtdsp stages contour'"
                )
                return _loudness(node["parameters"])
            case "limiter" | "clipper":
                node["parameters"].only("clip_limit", "soft_clip")
                return [clipper(node["parameters"])]
            case "dither":
                bits = node["parameters"]["bits"].integer(1, 64)
                self.reading.notice(
                    f"left out the dither to {bits} bits; rtdsp keeps full precision, and dithers "
                    "when it writes a file"
                )
                return []
        raise Unsupported(f"the {quoted(kind)} filter {quoted(name)}")

    def _biquad(self, node: Node) -> Stage:
        others = ("Free", "GeneralNotch", "LinkwitzTransform")
        kind = node["type"].choice([*BIQUADS, *_FIRST_ORDER, *others])
        if kind == "Free":
            node.only("type", "b0", "b1", "b2", "a1", "a2")
            b0, b1, b2, a1, a2 = (node[key].number() for key in ("b0", "b1", "b2", "a1", "a2"))
            return shapes.difference_equation([b0, b1, b2], [1, a1, a2], self.rate)
        if kind in others:
            return self._notch(node) if kind == "GeneralNotch" else _linkwitz_transform(node)
        shape = BIQUADS[kind.removesuffix("FO")]
        widths = ("q", "slope" if shape.endswith("shelf") else "bandwidth")
        node.only("type", "freq", "gain", *(() if kind in _FIRST_ORDER else widths))
        freq = node["freq"].number("hz")
        gain = node["gain"].number("db") if shape in shapes.WITH_GAIN else 0
        if kind in _FIRST_ORDER:
            return shapes.first_order(shape, freq, gain)
        if node.get("q") or not (width := node.get(widths[1])):
            return shapes.cookbook(shape, freq, gain, q=node["q"].number())
        if shape.endswith("shelf"):
            return shapes.cookbook(shape, freq, gain, slope=width.number() / 12)
        rate = self.rate or shapes.USUAL_RATE
        return shapes.in_octaves(shape, freq, gain, width.number(), self.reading, rate)

    def _notch(self, node: Node) -> Stage:
        node.only("type", "freq_z", "freq_p", "q_p", "normalize_at_dc")
        zero, pole = (FREQUENCY.read(node[key].number("hz")) for key in ("freq_z", "freq_p"))
        rate = self.rate or shapes.USUAL_RATE
        # CamillaDSP prewarps both frequencies. Our zero is exact at any rate, our pole at this one.
        ratio = math.tan(angle(pole, rate) / 2) / max(math.tan(angle(zero, rate) / 2), 1e-12)
        gain = ratio * ratio if node.flag_at("normalize_at_dc") else 1
        w = 2 * math.pi * zero
        poles = _resonance(zero * ratio, node["q_p"].number())
        return shapes.analog([gain, 0, gain * w * w], poles, zero)

    def _combo(self, node: Node) -> list[Stage]:
        kind = node["type"].choice([*_CROSSOVERS, "Tilt", "FivePointPeq", "GraphicEqualizer"])
        if kind in _CROSSOVERS:
            node.only("type", "freq", "order")
            shape, family = _CROSSOVERS[kind]
            freq, order = node["freq"].number("hz"), node["order"].number()
            return [STAGE_TYPES[shape](freq=freq, order=order, family=family)]
        if kind == "Tilt":
            node.only("type", "gain")
            half = node["gain"].number("db") / 2
            return [
                shapes.cookbook("lowshelf", 110, -half, q=0.35),
                shapes.cookbook("highshelf", 3500, half, q=0.35),
            ]
        if kind == "GraphicEqualizer":
            return _graphic(node)
        node.only("type", *(letter + point for letter in "fgq" for point in _FIVE_POINTS))
        return [
            shapes.cookbook(shape, node[f"f{point}"].number("hz"), node[f"g{point}"].number(), q=q)
            for point, shape in _FIVE_POINTS.items()
            if (q := node[f"q{point}"].number()) > 0.001  # a Q of 0 switches a point off
        ]

    def _delay(self, node: Node) -> Stage:
        refuse_newer_keys(node)
        node.only("delay", "unit", "subsample")
        amount, fractional = node["delay"].number(), node.flag_at("subsample")
        unit = node["unit"].choice([*_MS_PER, "samples"]) if node.get("unit") else "ms"
        if unit != "samples":
            return Delay(ms=amount * _MS_PER[unit], fractional=fractional)
        samples = amount if fractional else math.floor(amount + 0.5)
        if self.rate is None:
            return Delay(samples=samples, fractional=fractional)
        return Delay(ms=samples * 1000 / self.rate, fractional=fractional)


def _gain(node: Node) -> Stage:
    node.only("gain", "scale", "inverted", "mute")
    node.given("gain")  # Only the gain of a mixer's source may be null.
    return shapes.scale(linear_gain(node))


def _loudness(node: Node) -> list[Stage]:
    node.only("reference_level", "low_boost", "high_boost", "attenuate_mid", "fader", "ramp_time")
    # The boost reaches its full size when the volume is 20 dB below the reference level.
    share = min(max(node["reference_level"].number("db") / 20, 0), 1)
    low, high = (share * node.number_or_null(key, 10, "db") for key in ("low_boost", "high_boost"))
    shelves = [shapes.cookbook("lowshelf", 70, low), shapes.cookbook("highshelf", 3500, high)]
    return shelves + shapes.level(-max(low, high) if node.flag_at("attenuate_mid") else 0)


def _graphic(node: Node) -> list[Stage]:
    node.only("type", "freq_min", "freq_max", "gains")
    low, high = (
        node.number_or_null("freq_min", 20, "hz"),
        node.number_or_null("freq_max", 20_000, "hz"),
    )
    if not 0 < low < high:
        raise Fault(f"freq_min is {low:g}; it must be above 0 and below freq_max")
    gains = [item.number("db") for item in node["gains"].items()]
    width = (math.log2(high) - math.log2(low)) / max(1, len(gains))
    centers = (2 ** (math.log2(low) + (band + 0.5) * width) for band in range(len(gains)))
    return [
        shapes.cookbook("peak", shapes.tidy(center), gain, octaves=shapes.tidy(width))
        for center, gain in zip(centers, gains, strict=True)
    ]


def _linkwitz_transform(node: Node) -> Stage:
    node.only("type", "freq_act", "q_act", "freq_target", "q_target")
    actual, target = node["freq_act"].number("hz"), node["freq_target"].number("hz")
    return shapes.analog(
        _resonance(actual, node["q_act"].number()),
        _resonance(target, node["q_target"].number()),
        (actual + target) / 2,
    )


def _resonance(freq: float, q: float) -> list[float]:
    w = 2 * math.pi * FREQUENCY.read(freq)
    return [1, w / QUALITY.read(q), w * w]


def _numbers(node: Node | None) -> list[float]:
    return [item.number() for item in (node.items() if node else [])] or [1.0]
