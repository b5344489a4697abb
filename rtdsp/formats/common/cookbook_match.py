"""Recognizes Audio EQ Cookbook filters in biquads, so that an export can give Hz, dB and Q."""

import math
from dataclasses import dataclass

from rtdsp.chain.kinds import GAIN, QUALITY
from rtdsp.design.core.section_form import AnalogForm
from rtdsp.design.core.sections import Section, section

_DIGITS = 8


@dataclass(frozen=True)
class Cookbook:
    shape: str  # a stage type, such as "peak"
    freq: float
    q: float
    gain: float | None
    row: Section  # the coefficients, with the gain factor that `match` returns divided out


def match(row: Section, rate: float) -> tuple[Cookbook | Section | None, float]:
    """Returns the cookbook filter (or else `row`, or None for a plain gain) and a gain factor."""
    form = AnalogForm.of(row)
    low, mid, high = form.low, form.mid, form.high
    level = _same(low, high)
    if level and (form.q is None or _same(low, mid)):
        return None, low
    if form.q is None:
        return row, 1.0
    q, warped, ratio = form.q, form.warped, None
    no_low, no_mid, no_high = (
        abs(gain) <= 1e-9 * max(abs(low), abs(mid), abs(high)) for gain in (low, mid, high)
    )
    if no_mid and (no_low or no_high):
        shape, factor = ("highpass", high) if no_low else ("lowpass", low)
    elif no_low and no_high:
        shape, factor = "bandpass", mid
    elif level and (no_mid or _same(mid, -low)):
        shape, factor = "notch" if no_mid else "allpass", high
    elif level and mid * low > 0:
        shape, factor, ratio = "peak", high, mid / low
        q /= math.sqrt(ratio)
    elif mid * low > 0 and _same(mid * mid, low * high):
        # A low shelf equals a high shelf plus a gain. Choose the one whose gain is nearer to 0 dB.
        if abs(math.log(abs(high))) < abs(math.log(abs(low))):
            shape, factor, ratio = "lowshelf", high, low / high
        else:
            shape, factor, ratio = "highshelf", low, high / low
        warped *= (low / high) ** 0.25
    else:
        return row, 1.0
    gain = None if ratio is None else round(20 * math.log10(ratio), 6)
    if not QUALITY.low < q < QUALITY.high or abs(gain or 0) > GAIN.high:
        return row, 1.0
    freq = unwarped(warped, rate)
    freq, q = (float(f"{value:.{_DIGITS}g}") for value in (freq, q))
    return Cookbook(shape, freq, q, gain, section([b / factor for b in row[:3]], row[3:])), factor


def match_first_order(row: Section, rate: float) -> tuple[str, float, float] | None:
    """Returns the shape, Hz and gain factor of a first-order low-, high- or all-pass, or None."""
    form = AnalogForm.of(row)
    if form.q is not None:
        return None
    freq = float(f"{unwarped(form.warped, rate):.{_DIGITS}g}")
    if abs(form.high) <= 1e-9 * abs(form.low):
        return "lowpass", freq, form.low
    if abs(form.low) <= 1e-9 * abs(form.high):
        return "highpass", freq, form.high
    return ("allpass", freq, form.low) if _same(form.low, -form.high) else None


def unwarped(warped: float, rate: float) -> float:
    """Returns the frequency f, in Hz, for which `warped` is tan(π·f/rate)."""
    return math.atan(warped) * rate / math.pi


def _same(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=1e-8)
