"""Reads a .vdc file, which has a line of biquads for each sample rate, with a1 and a2 negated."""

import re

import numpy as np

from rtdsp.arrays import Floats
from rtdsp.chain.kinds import SAMPLE_RATE, Number
from rtdsp.chain.stage import MAX_STAGES
from rtdsp.chain.stages.coefficients import Coefficients
from rtdsp.design.core.section_form import largest_difference
from rtdsp.design.core.sections import is_stable
from rtdsp.formats.common.numbers import number
from rtdsp.formats.common.reading import Fault, PresetFile, Reading
from rtdsp.formats.common.shapes import USUAL_RATE

_RATE = re.compile(r"(?i)\bSR_(\d{4,6})\s*+:")
_IN_A_BIQUAD = 5
_MOST_RATES = 16
_ALIKE_DB = 0.5
_COEFFICIENT = Number(-1e30, 1e30)


def read(source: PresetFile, reading: Reading) -> None:
    text = re.sub(r"(?m)^[ \t]*+(?:#|//).*", "", source.text)
    before, *parts = _RATE.split(text, _MOST_RATES)
    line, by_rate = before.count("\n") + 1, {}
    for rate, numbers in zip(parts[::2], parts[1::2], strict=True):
        with reading.at(line):
            by_rate[SAMPLE_RATE.read(rate)] = _sections(numbers)
        line += numbers.count("\n")
    if not by_rate:
        raise Fault("this has no line of biquads, such as SR_48000:1,0,0,0,0")
    chosen = min(by_rate, key=lambda rate: abs(rate - USUAL_RATE))
    reading.add(Coefficients(sos=by_rate[chosen].tolist(), rate=chosen))
    for rate, sos in by_rate.items():
        db = largest_difference(by_rate[chosen], chosen, sos, rate)[0]
        if db > _ALIKE_DB:
            reading.notice(
                f"the filter for {chosen} Hz is used at every rate; "
                f"the file's own for {rate} Hz differs from it by up to {db:.1f} dB"
            )


def _sections(text: str) -> Floats:
    words = re.findall(r"[^\s,;]+", text)
    if not words or len(words) % _IN_A_BIQUAD or len(words) > _IN_A_BIQUAD * MAX_STAGES:
        raise Fault(
            f"this has {len(words):,} numbers; give five a biquad, for up to {MAX_STAGES:,}"
        )
    rows = np.reshape(list(map(_COEFFICIENT.read, map(number, words))), (-1, _IN_A_BIQUAD))
    sos = np.c_[rows[:, :3], np.ones(len(rows)), 0.0 - rows[:, 3:]]
    if not is_stable(sos):
        raise Fault("a biquad is unstable; the format has a1 and a2 with their signs reversed")
    return np.asarray(sos)
