"""Reads measurements, targets and calibrations from text. The content decides the format."""

import re
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from rtdsp.arrays import Floats
from rtdsp.decoding import decode
from rtdsp.errors import MeasurementError
from rtdsp.fitting.curve import Curve
from rtdsp.fitting.impulse import impulse_curve
from rtdsp.formats.common.reading import Fault
from rtdsp.formats.table.reader import REMEDY, Table, quoted_row, stand_in_for_zero_hz
from rtdsp.text import plain, quoted, suggestion

MAX_BYTES = 64 << 20
_MAX_DB, _MAX_HZ = 400, 1e6
_MAX_CALIBRATION_DB = 40
_MOST_NAMED = 8
_REPEAT_DB = 0.25  # Rounded frequencies may repeat, with levels that differ by this much.
_IMPEDANCE = "holds an impedance, not levels in dB; export the SPL"

_NO_LEVEL = re.compile(
    r"phase|deg|ohm|imped|delay|thd|rt60|edt|c[58]0|coher|[(\[](m?s|%|m?pa|m?v|lin)[)\]]"
    r"|^(?!.*db)(.*linear|re$|im$|real$|imag)"
)
# To find the measured column, derived ones are ruled out, and each of `_MEASURED` narrows the rest.
_DERIVED = re.compile(r"target|noise|floor|error|smooth|equaliz|predict|correct|harmonic|^h\d")
_MEASURED = ("^raw", "measur|spl|fundamental", "db|mag|level|gain|ampl|response")
_PRESET = re.compile(
    r"(?im)^[ \t]{0,8}(filter *\d*:|preamp:|graphiceq:|\[\[stages?\]\]|filters:|biquad1)"
)
_SIDE = re.compile(r"(?<![^\W_])(?<![+&])(l|r|left|right)(?![^\W\d_]|[+&])", re.IGNORECASE)


def read_curves(data: bytes, name: str, column: str | None = None) -> list[Curve]:
    """Returns the file's curve, or its left and right ones. `column` chooses a column by name."""
    try:
        if len(data) > MAX_BYTES:
            raise MeasurementError(f"is over {MAX_BYTES >> 20} MB, the limit for a measurement")
        if name.lower().endswith(".zma"):
            raise MeasurementError(_IMPEDANCE)
        text = decode(data)
        curves = _rew_impulse(text) or _curves(text, name, column)
    except MeasurementError as error:
        raise MeasurementError(f"{plain(name)} {error}") from None
    except Fault as fault:
        row = text.split("\n")[(fault.line or 1) - 1]
        raise MeasurementError(
            f"{plain(name)} has no frequency and level on line {fault.line}, which reads "
            f"{quoted_row(row)}; {REMEDY}"
        ) from None
    return named(curves, name)


def checked_calibration(curve: Curve) -> Curve:
    """Refuses a curve that cannot be a microphone's deviation. Its sensitivity is not used."""
    middle = float(np.median(curve.db))
    if abs(middle) > _MAX_CALIBRATION_DB:
        raise MeasurementError(
            f"{plain(curve.name)} lies near {middle:.0f} dB, "
            "and a microphone's calibration lies near 0"
        )
    return curve


def named(curves: list[Curve], name: str) -> list[Curve]:
    """Gives the curves the file's name, and the side in that name if they have none."""
    side = side_of(PurePath(name).stem)
    return [replace(curve, name=name, side=curve.side or side) for curve in curves]


def side_of(name: str) -> str | None:
    """Returns "L" or "R" for the last side in a name such as `Aria R2`, `L_0` or `room-left-1`."""
    words = _SIDE.findall(name)
    return words[-1][0].upper() if words else None


def _rew_impulse(text: str) -> list[Curve]:
    """Reads REW's text export of an impulse response: commented settings, then a sample a line."""
    interval = re.search(r"(?m)^(\S+) // Sample interval", text[:4096])
    if not interval:
        return []
    lines = text.replace(",", ".").split("\n")
    try:
        taps = [float(line) for line in lines if line.strip() and not re.search(r"\*|//", line)]
        rate = 1 / float(interval[1].replace(",", "."))
    except (ValueError, ZeroDivisionError):
        raise MeasurementError("is a damaged impulse response; export it again") from None
    return [impulse_curve(np.array(taps), rate)]


def _curves(text: str, name: str, column: str | None) -> list[Curve]:
    if not text.strip():
        raise MeasurementError("is empty")
    if _PRESET.search(text[:65536]):
        raise MeasurementError("is a preset, not a measurement; -p fits filters to a preset")
    table = Table(text.split("\n"))
    if len(table.rows) < 2 or len(table.columns) < 2:
        raise MeasurementError(
            "is not a measurement: it has no rows of a frequency in Hz and a level in dB"
        )
    columns = _columns(table, column)
    sides = [side_of(table.name(level)) for _, level in columns]
    if len(columns) == 2 and not all(sides):
        sides = ["L", "R"]
    return [
        replace(_curve(table, name, *pair), side=side)
        for pair, side in zip(columns, sides, strict=True)
    ]


def _columns(table: Table, chosen: str | None) -> list[tuple[int, int]]:
    """Returns the column of frequencies and the column of levels for each curve."""
    frequency, columns = table.frequency, table.columns
    names = {i: table.name(i) for i in columns if i < len(table.names)}
    if chosen is not None:
        return [(frequency, _named_column(chosen, names))]
    if len(columns) >= 4:
        first, third = table.levels(columns[0]), table.levels(columns[2])
        both = np.isfinite(first + third)
        if both.any() and np.allclose(first[both], third[both], rtol=0.01):
            return [(columns[0], columns[1]), (columns[2], columns[3])]
    if len(names) < 2:
        if len(columns) in (4, 6) and not any((table.levels(i) % 1).any() for i in columns):
            raise MeasurementError(
                "has commas that may be decimal marks; separate its columns by tabs or semicolons"
            )
        return [(columns[0], columns[1])]
    levels = [i for i, name in names.items() if i != frequency and not _NO_LEVEL.search(name)]
    if not levels:
        other = next(name for i, name in names.items() if i != frequency)
        raise MeasurementError(f"holds {quoted(other)}, not levels in dB; export the SPL")
    sided = [i for i in levels if side_of(names[i])]
    if len({side_of(names[i]) for i in sided}) == 2:
        return [(frequency, i) for i in sided]
    levels = [i for i in levels if not _DERIVED.search(names[i])] or levels
    for pattern in _MEASURED:
        levels = [i for i in levels if re.search(pattern, names[i])] or levels
    if len(levels) > 1:
        listed = ", ".join(quoted(names[i]) for i in levels[:_MOST_NAMED])
        raise MeasurementError(f"has several columns of levels ({listed}); --column chooses one")
    return [(frequency, levels[0])]


def _named_column(chosen: str, names: dict[int, str]) -> int:
    """Finds a column by its name, in which spaces do not count and the unit may be left off."""
    wanted = chosen.lower().replace(" ", "")
    bare = [name.replace(" ", "") for name in names.values()]
    for spellings in (bare, [re.split(r"[(\[]", name)[0] for name in bare]):
        if wanted in spellings:
            return list(names)[spellings.index(wanted)]
    hint = suggestion(chosen, names.values()) if names else "its columns have no names"
    raise MeasurementError(f"has no column {quoted(chosen)}; {hint}")


def _curve(table: Table, name: str, frequency: int, level: int) -> Curve:
    lines, hz, db = table.points(frequency, level)
    if len(hz) < 2 and table.notices:
        raise Fault("", min(table.notices))
    curve = checked_curve(hz, db)
    if re.search(r"(?i)\bimpedance (data|meas)|\(ohms?\)", "\n".join(table.header.values())):
        raise MeasurementError(_IMPEDANCE)
    is_all_phase = (
        len(table.columns) == 3 and np.ptp(np.nan_to_num(table.levels(table.columns[2]))) > 90
    )
    if is_all_phase and np.percentile(abs(curve.db), 95) < 0.2:
        raise MeasurementError(
            "has a phase but no level, as an export of excess phase does; export the SPL"
        )
    notices = dict(table.notices)
    for row in np.flatnonzero(abs(np.interp(hz, curve.hz, curve.db) - db) > _REPEAT_DB)[:1]:
        notices[lines[row]] = f"{hz[row]:g} Hz has several levels, so their mean is used"
    told = [f"{plain(name)}, line {line}: {notice}" for line, notice in sorted(notices.items())]
    if len(told) > _MOST_NAMED + 1:
        told[_MOST_NAMED:] = [f"{plain(name)} has {len(told) - _MOST_NAMED:,} more such lines"]
    return replace(curve, notices=tuple(told))


def checked_curve(hz: Floats, db: Floats) -> Curve:
    """Checks and sorts the points, drops missing values, and averages repeated frequencies."""
    known = np.isfinite(hz) & np.isfinite(db)
    hz, db = hz[known], db[known]
    if len(hz) < 2:
        raise MeasurementError("has fewer than two rows with both a frequency and a level")
    for row in np.flatnonzero((hz < 0) | (hz > _MAX_HZ) | (abs(db) > _MAX_DB))[:1]:
        raise MeasurementError(f"is not a measurement: it has {db[row]:g} dB at {hz[row]:g} Hz")
    if hz.max() < max(50, 1.4 * hz.min()) or hz.min() > 10_000:
        raise MeasurementError(
            f"is not a frequency response: its frequencies run from {hz.min():g} to "
            f"{hz.max():g} Hz, and must cover half an octave or more of what is audible"
        )
    rises = np.diff(hz) > 0
    if len(hz) > 20 and 0.2 < rises[np.diff(hz) != 0].mean() < 0.8:
        raise MeasurementError("is not a frequency response: its frequencies are in no order")
    lowest = stand_in_for_zero_hz(hz[hz > 0].min())  # A house curve may start at 0 Hz.
    hz, places = np.unique(np.maximum(hz, lowest), return_inverse=True)
    return Curve(hz, np.bincount(places, db) / np.bincount(places))
