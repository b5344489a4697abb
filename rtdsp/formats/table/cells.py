"""Splits lines into cells, whatever their separator and decimal mark, and finds the headings."""

import math
import re
import unicodedata

from rtdsp.formats.common.numbers import SPACED_NUMBER, number
from rtdsp.formats.common.reading import Fault

MISSING = {"", "?", "-", "na", "n/a", "#n/a", "nan", "null", "none", "inf", "-inf"}
# Brackets and a trailing minus are a spreadsheet's ways to write a negative number.
is_value = re.compile(rf"\(?{SPACED_NUMBER}[-)]?(?:k|k?hz|db[a-z]*|°|deg)?").fullmatch
_ACCOUNTING = re.compile(r"\(([\d.,]+)\)|([\d.,]+)-")
_DIGITS = r"-?[0-9]++(?>(?:\.[0-9]++)?)"
# Matches comments, and a UMIK microphone's "Sens Factor" line. A spreadsheet's #N/A is not a
# comment, nor is the semicolon after an empty first cell.
_COMMENT = re.compile(
    r"^\s*+(?:[*%]|;(?!;*+[-+.,\d]++(?: ?k?hz)?(?:;|$))|\W?sens factor).*"
    r"|(?:#(?!n/a|[a-z/0]++!)|//|\s\*).*"
)
_BEFORE_UNIT = re.compile(
    r"(?<=\d)\s++(?=(?:k|k?hz|db[a-z]*+|deg)\b|°)|(?<=[\d ]k) (?=hz)|(?<=db) spl"
)
# The earlier separator wins a tie, so in a row split by spaces a comma is a decimal mark. The line
# `10 000 -3` has two cells, and a no-break space separates cells only if nothing else does.
_SEPARATORS = (r"\t", ";", r"\|", r",\s++| ,", r"(?! 000\b)[ \t]++", ",", "[:=]", r"\s++")
# `1 000` or `12:30` may be one number or a time, so only the file's own separator may split it.
_WHOLE = re.compile(r"\d+(?:\s\d{3}|:\d\d(?::\d\d)?)")
_SAMPLED_LINES = 60
FREQUENCY = re.compile(r"^[^:=\d]*?(?:freq|hz(?![a-z]))[^:=]*$|^[fx](?:\(|$)")
_UNIT = re.compile(r"[(\[]?(k?hz|db.{0,12}|deg\w*|°|rad|m?s|%|ohms?|m?pa|m?v|lin\w*|)[-:]*[)\]]?")
_SECOND_WORD = re.compile(r"\s+(?=(?:k?hz|db|deg\w*|ms|delay)\b)")  # a space inside a column name
_NEAR_LINES, _LONGEST_LINE = 3, 1000


def split_lines(lines: list[str]) -> tuple[dict[int, list[str]], dict[int, list[str]]]:
    """Returns the cells of the data rows and the cells of the other lines, each by line number.

    Cells are in lower case and without comments. The separator that suits most lines is tried
    first, but a line that was typed by hand may use another.
    """
    sample = [line for line in lines if line.lstrip()[:1] not in "#*"]
    sample = list(map(_bare, sample[:: len(sample) // _SAMPLED_LINES + 1]))
    own = max(_SEPARATORS, key=lambda each: sum(_is_row(_split(text, each)) for text in sample))
    typical = list(filter(_is_row, (_split(text, own) for text in sample)))
    has_decimal_commas = any("," in cell for row in typical for cell in row[:2])
    separators = [own, *(each for each in _SEPARATORS if each != "," or not has_decimal_commas)]
    # Exports have tens of thousands of plain rows, so those take a fast path.
    is_plain = re.compile(f"{_DIGITS}(?>(?:(?:{own}){_DIGITS})+)").fullmatch
    split_plain = re.compile(own).split
    rows, others = {}, {}
    for at, line in enumerate(lines, 1):
        if is_plain(line):
            rows[at] = split_plain(line)
        elif text := _bare(line):
            tried = [own] if _WHOLE.fullmatch(text) or not typical else separators
            if cells := next(filter(_is_row, (_split(text, each) for each in tried)), None):
                rows[at] = cells
            else:
                others[at] = _split(text, own)
    if not rows and any(line.startswith(";") for line in lines):
        # The lines that begin with ";" were not comments, but rows whose first cell is empty.
        return split_lines([re.sub("^;", '"";', line) for line in lines])
    return rows, others


def _is_row(cells: list[str]) -> bool:
    """Whether the cells begin with two numbers, of which the second may be marked as missing."""
    first, second, *_ = *filter(None, cells), "", ""
    return bool(len(cells) > 1 and is_value(first) and (second in MISSING or is_value(second)))


def decibels(cell: str) -> float:
    if negative := _ACCOUNTING.fullmatch(cell := cell.partition("db")[0] if is_value(cell) else ""):
        cell = f"-{negative[1] or negative[2]}"
    try:
        return number(cell)
    except Fault:
        return math.nan


def normalized(line: str) -> str:
    """Returns `line` in lower case, with full-width digits made plain and no invisible marks."""
    line = re.sub("[\u200b-\u200f\u2060\ufeff]", "", line)
    return re.sub(r"[^\0-\x7f\s]+", lambda odd: unicodedata.normalize("NFKC", odd[0]), line).lower()


def _bare(line: str) -> str:
    # A spreadsheet quotes the whole line if it was all in one cell.
    text = re.sub(r'^"([^"]*+)"$', r"\1", _COMMENT.sub("", normalized(line)).strip(" "))
    return _BEFORE_UNIT.sub("", text)


def _split(text: str, separator: str) -> list[str]:
    if '"' in text:
        marked = re.sub(f'("[^"]*+")|{separator}', lambda found: found[1] or "\n", text)
        return [cell.strip().strip("\"'").strip() for cell in marked.split("\n")]
    return [cell.strip().strip("'").rstrip(",;") for cell in re.split(separator, text)]


def find_names(header: dict[int, str], first_row: str, width: int) -> tuple[int, list[str]]:
    """Returns the number and the column names of the last line to name a frequency, or 0 and [].

    A row of units is joined to the names above it, as in `level(db)`.
    """
    separators = "\t;|," + "".join(each for each in ":=" if each in first_row)
    lines = [(at, _names(line, separators, width)) for at, line in reversed(header.items())]
    units: list[str] = []
    for distance, (at, names) in enumerate(lines):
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
            return at, names
        units = []
    return 0, []


def _names(line: str, separators: str, width: int) -> list[str]:
    line = re.sub(r" +(?=[(\[])", "", normalized(line[:_LONGEST_LINE]).lstrip("*#/% "))
    separator = next((each for each in separators if each in line), None)
    if not separator and len(line.split()) > width:
        line = _SECOND_WORD.sub("_", line)
    names = [name.strip().strip("\"'") for name in line.split(separator)]
    # Column names may be numbers, but a damaged row such as `2O Hz 6 dB` is not a heading.
    has_numbers = any(re.match(r"\W?\d", name) for name in names)
    return [] if has_numbers and not (separator and FREQUENCY.search(names[0])) else names
