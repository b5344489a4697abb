"""Finds the names of a table's columns among the lines above it."""

import re

from rtdsp.formats.table.cells import normalized

FREQUENCY = re.compile(r"^[^:=\d]*?(?:freq|hz(?![a-z]))[^:=]*$|^[fx](?:\(|$)")
_UNIT = re.compile(r"[(\[]?(k?hz|db.{0,12}|deg\w*|°|rad|m?s|%|ohms?|m?pa|m?v|lin\w*|)[-:]*[)\]]?")
_SECOND_WORD = re.compile(r"\s+(?=(?:k?hz|db|deg\w*|ms|delay)\b)")  # of one column's name
_NEAR_LINES, _LONGEST_LINE = 3, 1000


def find_names(header: dict[int, str], first_row: str, width: int) -> tuple[int, list[str]]:
    """The number of the last line that names a frequency, and its names; or 0 and none.

    A row of units is joined to the names above it, as in `level(db)`.
    """
    separators = "\t;|," + "".join(each for each in ":=" if each in first_row)
    lines = [(number, _names(line, separators, width)) for number, line in reversed(header.items())]
    units: list[str] = []
    for distance, (number, names) in enumerate(lines):
        above = lines[distance + 1][1] if distance + 1 < len(lines) else []
        is_headed = any(map(FREQUENCY.search, above)) or width > 2
        found = [match[1] for name in names if (match := _UNIT.fullmatch(name))]
        if is_headed and not units and len(above) == len(names) == len(found):
            units = found
            continue
        for column, unit in enumerate(units):
            names[column] += "" if unit in names[column] else f"({unit})"
        is_near = distance < _NEAR_LINES or len(names) == width
        if is_near and len(names) > 1 and any(map(FREQUENCY.search, names)):
            return number, names
        units = []
    return 0, []


def _names(line: str, separators: str, width: int) -> list[str]:
    line = re.sub(r" +(?=[(\[])", "", normalized(line[:_LONGEST_LINE]).lstrip("*#/% "))
    separator = next((each for each in separators if each in line), None)
    if not separator and len(line.split()) > width:
        line = _SECOND_WORD.sub("_", line)
    names = [name.strip().strip("\"'") for name in line.split(separator)]
    # Columns may be numbered, but a damaged row such as `2O Hz 6 dB` is no heading.
    has_numbers = any(re.match(r"\W?\d", name) for name in names)
    return [] if has_numbers and not (separator and FREQUENCY.search(names[0])) else names
