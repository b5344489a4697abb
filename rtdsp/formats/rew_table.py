"""Reads Room EQ Wizard's table of filters, as exported or as saved again by a spreadsheet."""

import csv
import math
import re

from rtdsp.chain.kinds import SWITCH
from rtdsp.formats.apo.band import ApoBand
from rtdsp.formats.common.numbers import NUMBER, Locale, number
from rtdsp.formats.common.reading import Fault, PresetFile, Reading, Unsupported
from rtdsp.text import quoted

HEADER = re.compile(r"(?im)^(?!#)(?=.{0,300}\btype\b)(?=.{0,300}\bfrequency *+\(k?hz\))")
_SYNONYMS = {
    **dict.fromkeys(("q factor", "q-factor", "quality"), "q"),
    **dict.fromkeys(("bandwidth(oct)", "bandwidth(octaves)", "bw(oct)"), "octaves"),
    **dict.fromkeys(("slope_db/oct", "slope(db/oct)"), "slope"),
}
_WIDTH_COLUMNS = ("q", "bandwidth", "octaves", "slope")
_USED_COLUMNS = ("enabled", "type", "frequency", "gain", *_WIDTH_COLUMNS, "shape")
_IGNORED_COLUMNS = ("number", "control", "targett60")
_WITHOUT_GAIN = re.compile(r"(?i)[lhab]p_?[q12]?|no(?:tch)?_?q?")
_Row = dict[str, str]


def read(source: PresetFile, reading: Reading) -> None:
    rows, may_shift = _rows(source, reading)
    locale = Locale(
        (row.get("frequency", "") for row in rows.values()),
        (row.get(name, "") for row in rows.values() for name in ("gain", "q")),
        reading.notice,
    )
    for line, row in rows.items():
        with reading.at(line):
            enabled = SWITCH.read(row.get("enabled", "true"))
            if enabled and "shape" in row:
                raise Unsupported(f"the crossover shape {quoted(row['shape'])}")
            band = _band(row, locale)
            if enabled and (
                unread := [name for name in row if name not in (*_USED_COLUMNS, *_IGNORED_COLUMNS)]
            ):
                reading.notice(f"left out the column {quoted(unread[0])}")
            if may_shift:
                _check_columns(band, row, locale)
            reading.add(*band.stages(reading, enabled))


def _rows(source: PresetFile, reading: Reading) -> tuple[dict[int, _Row], bool]:
    """Returns the filled cells by line and heading, and whether columns may have shifted."""
    text = source.text.split("\n")
    lines = [(line, text[line - 1]) for line, _ in source.lines()]
    start = next(index for index, (_, line) in enumerate(lines) if HEADER.match(line))
    header_line, header = lines[start]
    # Comma-and-space is a separator of its own, so that decimal commas are not split.
    separator = next((each for each in ("\t", ";", "|", ", ", ",") if each in header), " ")
    for line, written in lines[:start]:
        if not written.lstrip().startswith("#"):
            with reading.at(line):
                reading.pass_over(written.strip())
    titles = _cells(header, separator, header_line)
    names = list(map(_column, titles))
    in_khz = any("(khz)" in title.lower() for title in titles)
    rows, compound = {}, False
    for line, written in lines[start + 1 :]:
        cells = _cells(written, separator, line)
        compound = compound or "compound" in written.lower()
        if HEADER.match(written):
            if not compound:
                raise Fault("a second table begins here; give each a file of its own", line)
        elif _is_row(cells, separator) and not written.lstrip().startswith("#"):
            cells = _with_blank_gain(cells, names) if separator == " " else cells
            row = {name: cell for name, cell in zip(names, cells, strict=False) if cell}
            if any(cells[len(names) :]) or "type" not in row:
                raise Fault(f"{quoted(written)} does not fit the table's columns", line)
            if in_khz and "frequency" in row:
                row["frequency"] += " kHz"
            rows[line] = row
        elif re.search(r"(?i)\b(true|false)\b", written):
            raise Fault(f"{quoted(written)} does not fit the table's columns", line)
        elif not written.lstrip().startswith("#"):
            with reading.at(line):
                reading.pass_over(written.strip())
    return rows, separator in (",", " ")


def _is_row(cells: list[str], separator: str) -> bool:
    """Whether the cells are a row. Split at spaces, a title has several cells too."""
    if separator != " ":
        return sum(map(bool, cells)) > 1
    return any(re.fullmatch(rf"(?i){NUMBER}|true|false", cell) for cell in cells) and len(cells) > 2


def _with_blank_gain(cells: list[str], names: list[str]) -> list[str]:
    """Restores the empty gain cell of a filter that has no gain, which spaces cannot show."""
    row = dict(zip(names, cells, strict=False))
    if _WITHOUT_GAIN.fullmatch(row.get("type", "")) and re.search("[1-9]", row.get("gain", "")):
        place = names.index("gain")
        return [*cells[:place], "", *cells[place:]]
    return cells


def _column(title: str) -> str:
    name, bracket, unit = (part.strip() for part in title.lower().partition("("))
    return _SYNONYMS.get(name + bracket + unit, name)


def _cells(text: str, separator: str, line: int) -> list[str]:
    if separator == " ":
        return re.sub(r"(?i) (?=\(|(?:6|12) ?db|db\b)", "", " ".join(text.split())).split()
    if separator == ", ":
        text, separator = re.sub(r",(?: |$|(?=,))", "\t", text), "\t"
    try:
        cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise Fault(f"cannot read the row: {error}", line) from None
    return [cell.strip() for cell in cells]


def _band(row: _Row, locale: Locale) -> ApoBand:
    kind = re.sub(r"[\s_]", "", row["type"].upper())
    sloped = re.fullmatch(r"([LH]S)(6|12)DB", kind)
    freq = locale.frequency(row["frequency"]) if "frequency" in row else None
    gain, q, octaves, slope = (
        number(row[name]) if name in row else None for name in ("gain", "q", "octaves", "slope")
    )
    if q is None and freq and "bandwidth" in row and (width := locale.amount(row["bandwidth"])):
        q = freq / width
    if sloped:
        return ApoBand(sloped[1], freq, gain, slope_db=float(sloped[2]))
    return ApoBand(kind, freq, gain, q, None if q else octaves, slope)


def _check_columns(band: ApoBand, row: _Row, locale: Locale) -> None:
    """Detects columns shifted by a decimal comma or empty cell: Q and bandwidth then disagree."""
    if band.freq and "bandwidth" in row:
        width = locale.amount(row["bandwidth"])
        if not math.isclose(band.freq, width * (band.q or 0), rel_tol=0.1):
            raise Fault("the Q and the bandwidth disagree; put semicolons between the columns")
