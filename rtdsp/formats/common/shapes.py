"""Builds stages for the filter shapes that several formats share."""

import math
from collections.abc import Sequence
from pathlib import Path

from rtdsp.chain.kinds import FREQUENCY, GAIN, Number
from rtdsp.chain.response_file import read_response
from rtdsp.chain.stage import Stage
from rtdsp.chain.stages import STAGE_TYPES
from rtdsp.chain.stages.coefficients import Coefficients
from rtdsp.chain.stages.fir import Fir, path_matrices
from rtdsp.chain.stages.routing import Gain, Mix
from rtdsp.design.core.sections import factor, require_stable
from rtdsp.design.eq.cookbook import q_from_octaves
from rtdsp.formats.common.reading import Reading

WITH_GAIN = ("peak", "lowshelf", "highshelf")
USUAL_RATE = 48_000
CURVE_TAPS = 16384
_OCTAVES = Number(0.0001, 20, "octaves")


def tidy(value: float) -> float:
    """Rounds a computed value to nine significant digits, since people will read and edit it."""
    return float(f"{value:.9g}")


def level(db: float) -> list[Stage]:
    return [Gain(db=db)] if db else []


def scale(factor: float) -> Stage:
    db = 20 * math.log10(abs(factor)) if factor else -math.inf
    return Coefficients(b=[factor]) if db < -200 else Gain(db=round(db, 10), invert=factor < 0)


def cookbook(shape: str, freq: float, gain: float | None, **width: float) -> Stage:
    keys = {"gain": gain} if shape in WITH_GAIN else {}
    return STAGE_TYPES[shape](freq=freq, **keys, **width)


def in_octaves(
    shape: str,
    freq: float,
    gain: float | None,
    octaves: float,
    reading: Reading,
    rate: float = USUAL_RATE,
) -> Stage:
    if any(key.name == "octaves" for key in STAGE_TYPES[shape].keys()):  # noqa: SIM118
        return cookbook(shape, freq, gain, octaves=octaves)
    reading.notice(f"the {shape}'s width in octaves became the Q that it has at {rate:g} Hz")
    q = q_from_octaves(_OCTAVES.read(octaves), FREQUENCY.read(freq), rate)
    return cookbook(shape, freq, gain, q=tidy(q))


def first_order(shape: str, freq: float, gain: float = 0) -> Stage:
    """Returns a first-order filter. A shelf has half its gain, in dB, at `freq`."""
    if shape in ("lowpass", "highpass"):
        return STAGE_TYPES[shape](freq=freq, order=1)
    w, root = 2 * math.pi * FREQUENCY.read(freq), 10 ** (GAIN.read(gain) / 40)
    b, a = {
        "allpass": ([-1, w], [1, w]),
        "lowshelf": ([1, w * root], [1, w / root]),
        "highshelf": ([root * root, w * root], [1, w * root]),
    }[shape]
    return analog(b, a, freq)


def analog(b: Sequence[float], a: Sequence[float], prewarp: float) -> Stage:
    return STAGE_TYPES["analog"](b=b, a=a, prewarp=prewarp)


def difference_equation(b: Sequence[float], a: Sequence[float], rate: float | None) -> Stage:
    """Returns a stage of coefficients, refusing an unstable filter now, while its line is known."""
    stage = Coefficients(b=b, a=a, rate=rate)
    require_stable(factor([1.0], a))
    return stage


def every_path(responses: Stage, inputs: int, outputs: int) -> list[Stage]:
    """Routes a matrix of responses, ordered from the first input to each output, then the next."""
    spread, gather = path_matrices(inputs, outputs)
    return [Mix(matrix=spread.tolist()), responses, Mix(matrix=gather.tolist())]


def responses(file: Path, wanted: int | None = None) -> tuple[Stage, int]:
    """Returns a FIR stage for `file`, or its channel `wanted` (from 0), and its channel count."""
    taps, rate = read_response(file)
    if wanted is None or len(taps) == 1:
        return Fir(file=str(file)), len(taps)
    return Fir(taps=taps[wanted % len(taps)].tolist(), rate=rate), len(taps)
