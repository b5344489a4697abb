"""Reads a table of frequency and gain, as a spreadsheet saves it or a person types it."""

import re
import statistics

from rtdsp.chain.stages.fir import Fir
from rtdsp.formats.apo.lines import read_preamp
from rtdsp.formats.common import shapes
from rtdsp.formats.common.reading import Fault, PresetFile, Reading
from rtdsp.formats.table.reader import Table, numbers_in, stand_in_for_zero_hz
from rtdsp.text import quoted

# A larger value must be a measured sound pressure level, since no equalizer boosts that much.
_MOST_GAIN_DB = 40
_LOWEST_TOP_HZ = 40
_PREAMP = re.compile(r"(?i)preamp\b\s*+[:=]?\s*+(.*?)[\s,;]*(?:(?:#|//).*)?")
_GAIN = re.compile(r"gain|\beq|correction|boost")
# Under these headings, a number is not a gain in dB, or has the opposite sign.
_NO_GAIN = re.compile(
    r"^(?!.*(?:db|boost)).*(?:\b(?:lin|linear|ratio|factor|phase|ohms?|impedance|delay|q)\b|%)"
    r"|^(?!.*boost).*(?:reduc|attenuat|\bcut|\bloss)"
)
_MEASUREMENT = "to equalize a measurement, give it to 'rtdsp fit'"


def read(source: PresetFile, reading: Reading) -> None:
    lines = source.text.split("\n")
    for line, text in source.lines():
        if preamp := _PREAMP.fullmatch(text[:200]):
            lines[line - 1] = ""
            with reading.at(line):
                reading.add(read_preamp(preamp[1], reading))
    table = Table(lines, strict=True)
    if not table.rows:
        raise Fault("found no filters, and no row of a frequency and a gain")
    column = _gain_column(table)
    if _NO_GAIN.search(heading := table.name(column)):
        raise Fault(
            f"the column {quoted(heading)} is not the gain to apply, in dB; "
            "convert it, with cuts negative, and head it Gain"
        )
    points: dict[float, float] = {}
    for line, hz, db in zip(*table.points(table.frequency, column), strict=True):
        if db > _MOST_GAIN_DB:
            raise Fault(f"{db:g} dB is a level, and too much for a gain; {_MEASUREMENT}", line)
        if hz < 0 or points.setdefault(float(hz), float(db)) != db:
            raise Fault(f"{hz:g} Hz is negative, or has had another gain; give one curve", line)
    if (top := max(points, default=0)) < _LOWEST_TOP_HZ:
        raise Fault(f"the first column ends at {top:g}, so it is not frequency in Hz")
    for line, notice in sorted(table.notices.items()):
        with reading.at(line):
            reading.notice(notice)
    if not _GAIN.search(heading):
        reading.notice(f"this is taken as Hz and the gain to apply, in dB; {_MEASUREMENT}")
    lowest = min(hz for hz in points if hz)
    if (gain := points.pop(0, points[lowest])) != points[lowest]:
        points[place := stand_in_for_zero_hz(lowest)] = gain
        reading.notice(f"the gain for 0 Hz is put at {place:g} Hz, since the axis is logarithmic")
    reading.add(Fir(curve=sorted(points.items()), phase="minimum", length=shapes.CURVE_TAPS))


def _gain_column(table: Table) -> int:
    width = statistics.median_low(len(numbers_in(row)) for row in table.rows.values())
    for line, row in table.rows.items():
        numbers = numbers_in(row)
        words = " ".join(cell for cell in row if cell not in numbers).strip()
        if len(numbers) > 1 and len(numbers) != width:
            raise Fault(f"this row has {len(numbers)} numbers, and others have {width}", line)
        if len(numbers) > 1 and re.search(r"\d", words):
            raise Fault(f"cannot read {quoted(words)} after the numbers; put # before it", line)
        if words:
            table.notices[line] = "left out the words after the numbers"
    others = [column for column in table.columns if column != table.frequency]
    for column in others:
        if table.name(column) == "equalization":  # the column's name in AutoEq's results
            return column
    gains = [column for column in others if not table.name(column).startswith("phase")] or others
    if gains and (width == 2 or len(gains) == 1):
        return gains[0]
    raise Fault(
        f"the table has {width} columns; keep only those of frequency and gain", min(table.rows)
    )
