"""Parses the arguments of the Filter, Preamp, Delay and GraphicEQ commands.

Each is read as its author meant it, and then again by Equalizer APO's stricter rules, so that a
notice can tell the user of any difference.
"""

import math
import re

from rtdsp.chain.stage import Stage
from rtdsp.chain.stages.fir import Fir
from rtdsp.chain.stages.routing import Delay, Gain
from rtdsp.formats.apo.band import TYPES, ApoBand
from rtdsp.formats.common import shapes
from rtdsp.formats.common.numbers import NUMBER, SPACED_NUMBER, Locale, number
from rtdsp.formats.common.reading import Fault, Reading
from rtdsp.text import quoted

# APO plays a curve half an FFT bin higher than written, which at 48 kHz is this many Hz. On a steep
# slope in the deep bass, the shift makes a difference of half a decibel.
_CURVE_SHIFT = 0.73
_APO_NUMBER = r"([-+0-9.eE\u00a0]++)"
# Each field has two patterns: one for how people write it, and one for what APO accepts.
_FIELDS = {
    "slope_db": (rf"^\s*+({NUMBER})\s*+db(?:/oct\w*)?", rf"^\s*+{_APO_NUMBER}\s*+dB"),
    "freq": (rf"\bfc[\s=:]*+({SPACED_NUMBER}\s*+k?(?:h ?z)?)", rf"\sFc\s*+{_APO_NUMBER}\s*+H ?z"),
    "gain": (rf"\bgain[\s=:]*+({NUMBER})\s*+(?:db)?", rf"\sGain\s*+{_APO_NUMBER}\s*+dB"),
    "q": (rf"\bq[\s=:]*+({NUMBER})", rf"\sQ\s*+{_APO_NUMBER}"),
    "octaves": (rf"\bbw\s*+oct[\s=:]*+({NUMBER})", rf"\sBW\s++Oct\s*+{_APO_NUMBER}"),
}
_DECAY_TIME = re.compile(rf"(?i)\bt60\s++target\s*+{SPACED_NUMBER}\s*+ms")
_POINT = re.compile(rf"(?i)\s*+({SPACED_NUMBER}(?: ?k?hz|k)?):?\s++({NUMBER})\s*+(?:db)?\s*+")


def read_filter(text: str, locale: Locale, reading: Reading, rate: float | None) -> list[Stage]:
    """Parses a Filter line. `rate` is the sample rate of IIR coefficients, if the file gives it."""
    start = re.match(r"(?i)(on|off)\b\s*+(\w*+)(.*)", text)
    if not start:
        raise Fault(f"a filter begins with ON or OFF, not {quoted(text, 20)}")
    switch, kind, rest = start.groups()
    if switch.lower() == "off":
        try:
            return ApoBand(kind, **_fields(rest, locale)).stages(reading, enabled=False)
        except Fault:
            return []
    if kind.upper() == "IIR":
        stages, same = [_iir(rest, rate)], not re.search("[,−]", rest)
    else:
        if not kind:
            raise Fault("the filter has no type; give one such as PK, or None")
        fields = _fields(rest, locale)
        stages = ApoBand(kind, **fields).stages(reading)
        same = all(_agrees(value, _apo_field(name, rest)) for name, value in fields.items())
    if stages and (switch != "ON" or kind not in (*TYPES, "IIR")):
        reading.notice(f"read {quoted(f'{switch} {kind}')}, which Equalizer APO itself drops")
    elif stages and not same:
        _differs(reading)
    return stages


def read_preamp(text: str, reading: Reading) -> Stage:
    found = re.fullmatch(rf"(?i)({NUMBER})\s*+(?:db)?", text)
    if not found:
        raise Fault(f"the preamp {quoted(text)} is not a number of dB")
    if not _agrees(number(found[1]), _apo_number(found[1])):
        _differs(reading)
    return Gain(db=number(found[1]))


def read_delay(text: str, locale: Locale, reading: Reading) -> Stage:
    found = re.fullmatch(rf"(?i)({SPACED_NUMBER})\s*+(ms|samples?)", text)
    if not found:
        raise Fault(f"the delay {quoted(text)} is not a number of ms or of samples")
    amount = locale.amount(found[1])
    if not _agrees(amount, _apo_number(found[1])):
        _differs(reading)
    return Delay(ms=amount) if found[2].lower() == "ms" else Delay(samples=math.floor(amount + 0.5))


def read_curve(text: str, locale: Locale, reading: Reading) -> Stage:
    points = read_points(text, locale)
    by_apo = re.findall(r"[-+0-9.eE]+", text if "." in text else text.replace(",", "."))
    if list(map(_apo_number, by_apo)) != [value for point in points for value in point]:
        _differs(reading)
    return curve(points)


def read_points(text: str, locale: Locale) -> list[tuple[float, float]]:
    points = []
    for part in text.split(";"):
        if found := _POINT.fullmatch(part):
            points.append((locale.frequency(found[1]), number(found[2])))
            continue
        words = (part.replace(",", " ") if "." in text else part.replace(", ", " ")).split()
        if len(words) % 2:
            raise Fault(f"{quoted(part.strip())} is not a frequency and a gain")
        points += zip(map(locale.frequency, words[::2]), map(number, words[1::2]), strict=True)
    if not points:
        raise Fault("the curve has no points; write them as in GraphicEQ: 100 -3; 1000 0")
    return points


def curve(points: list[tuple[float, float]]) -> Stage:
    """Returns the FIR filter that APO's GraphicEQ makes from points of (Hz, dB)."""
    if lowest := [hz for hz, _ in points if hz <= 0]:
        raise Fault(f"the curve has a point at {lowest[0]:g} Hz; give frequencies above 0")
    heard = sorted(((round(hz + _CURVE_SHIFT, 9), db) for hz, db in points), key=lambda p: p[0])
    return Fir(curve=heard, phase="minimum", length=shapes.CURVE_TAPS)


def written_points(stage: Fir) -> list[tuple[float, float]] | None:
    """Returns the GraphicEQ points from which APO makes exactly this filter, or None."""
    points = [(round(hz - _CURVE_SHIFT, 9), db) for hz, db in stage.curve or ()]
    fits = points and min(points)[0] > 0 and stage.replace(channels=None) == curve(points)
    return points if fits else None


def _fields(text: str, locale: Locale) -> dict[str, float]:
    fields = {}
    rest = _DECAY_TIME.sub(" ", text)
    for name, (pattern, _) in _FIELDS.items():
        if found := re.search(pattern, rest, re.IGNORECASE):
            word = found[1].rstrip(", ")
            fields[name] = locale.frequency(word) if name == "freq" else number(word)
            rest = f"{rest[: found.start()]} {rest[found.end() :]}"
    if re.search(r"(?i)\d|\b(?:fc|gain|bw|nan|inf)\b|\bq\s++\S", rest):
        raise Fault(
            f"cannot read {quoted(' '.join(rest.split()))}; "
            "a filter takes Fc, Gain, and Q or BW Oct, each with one number"
        )
    return fields


def _iir(text: str, rate: float | None) -> Stage:
    found = re.fullmatch(r"(?i)\s*+order\s*+(\d{1,3})\s++coefficients\s(.*)", text)
    if not found:
        raise Fault("write an IIR filter as: IIR Order 1 Coefficients b0 b1 a0 a1")
    count, values = int(found[1]) + 1, [number(word.rstrip(",")) for word in found[2].split()]
    if len(values) != 2 * count:
        raise Fault(f"order {found[1]} takes {2 * count} coefficients, not {len(values):,}")
    return shapes.difference_equation(values[:count], values[count:], rate)


def _apo_field(name: str, text: str) -> float | None:
    found = re.search(_FIELDS[name][1], text.replace(",", "."))
    word = found[1].replace("\u00a0", "") if found else ""
    value = _apo_number(word)
    if name == "freq" and value and re.fullmatch(r"[^eE]+\.\d{3}", word):
        return value * 1000
    return value


def _apo_number(word: str) -> float | None:
    try:
        return float(word.replace(",", "."))
    except ValueError:
        return None


def _agrees(ours: float, theirs: float | None) -> bool:
    return theirs is not None and math.isclose(ours, theirs)


def _differs(reading: Reading) -> None:
    reading.notice(
        "read as meant; Equalizer APO itself would misread or drop this, "
        "for the way a number, a unit or a word is written"
    )
