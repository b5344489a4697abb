"""Reads a text table of frequency and level. A line that looks like a row is read or reported."""

import contextlib
import math
import re
import statistics

import numpy as np

from rtdsp.arrays import Floats
from rtdsp.formats.common.numbers import Locale
from rtdsp.formats.common.reading import Fault
from rtdsp.formats.table.cells import (
    FREQUENCY,
    MISSING,
    decibels,
    find_names,
    is_value,
    split_lines,
)
from rtdsp.text import quoted

REMEDY = "write Hz and dB, as in 100 -3, or put # before the line"
_STARTS_WITH_WORD = re.compile(r"\W*+[^\W\d]{3}")
_LOOKS_LIKE_ROW = re.compile(r"(?i)^\W*+\d|(?<![\w/])\d[\d.,]*+ ?(?:k|k?hz|db)?(?![\w/-])")
# These spellings mean the same in any locale, and `float` reads them five times as fast.
_UNAMBIGUOUS = re.compile(r"\d{4,9}\.\d+|\d{1,9}(?:\.\d\d?|\.\d{4,})?")
_SAMPLED_ROWS, _EXAMINED_CHARACTERS = 500, 1000


class Table:
    """A text table's data rows, and `notices` of lines left out or guessed at, by line number.

    `header` has the lines above the first row, and `names` the column headings. `columns` has the
    indexes of the columns that hold numbers, and `frequency` that of the frequency column.

    A damaged row raises `Fault`. But a measurement may have gaps or be cut off, so unless the table
    is `strict`, a missing value or a damaged first or last row only gets a notice.
    """

    def __init__(self, lines: list[str], strict: bool = False) -> None:
        self._lines, self._strict = lines, strict
        self.notices: dict[int, str] = {}
        rows, others = split_lines(lines)
        self._first = next((n for n, row in rows.items() if len(numbers_in(row)) > 1), 0)
        self.rows = {n: row for n, row in rows.items() if n >= self._first > 0}
        others |= {n: row for n, row in rows.items() if n < self._first}
        self._last = max(self.rows, default=0)
        self.header = {
            n: line for n, line in enumerate(lines[: max(self._first - 1, 0)], 1) if line.strip()
        }
        filled = [len(row) - row.count("") for row in self.rows.values()] or [0]
        heading, self.names = find_names(
            self.header, lines[self._first - 1], statistics.median_high(filled)
        )
        self._drop_padding_cells(max(filled))
        self._width = statistics.median_high([len(row) for row in self.rows.values()] or [0])
        self._cells = [
            [row[column] if column < len(row) else "" for row in self.rows.values()]
            for column in range(self._width)
        ]
        # A column of dashes is kept, since they may be the minus signs of the next column.
        self.columns = [
            column
            for column in range(self._width)
            if any(cell == "-" or is_value(cell) for cell in self._cells[column])
        ]
        self.frequency = self._frequency_column() if self.rows else 0
        for number, row in sorted(others.items()):
            if self.rows and number != heading:
                self._pass_over(number, row, heading or self._first)

    def name(self, column: int) -> str:
        return self.names[column] if column < len(self.names) else ""

    def levels(self, column: int) -> Floats:
        """Returns a column's values as numbers, with NaN where a row has none."""
        cells = self._cells[column]
        with contextlib.suppress(ValueError):
            if "_" not in "".join(cells):  # `float` would read 1_0 as 10.
                return np.array(list(map(float, cells)))
        return np.array(list(map(decibels, cells)))

    def points(self, frequency: int, level: int) -> tuple[list[int], Floats, Floats]:
        """Returns the line numbers, Hz and dB of the rows that have a value in both columns."""
        words, cells = self._cells[frequency], self._cells[level]
        hz, db = self._hertz(frequency, cells), self.levels(level)
        known = np.isfinite(hz) & np.isfinite(db)
        for index, (number, row) in enumerate(self.rows.items()):
            if known[index]:
                if len(row) != self._width and len(numbers_in(row)) != len(self.columns):
                    self.notices[number] = (
                        f"{quoted_row(self._lines[number - 1])} has more or fewer numbers than "
                        f"the other rows, and is read as {db[index]:g} dB at {hz[index]:g} Hz"
                    )
            elif words[index] or cells[index]:
                is_gap = words[index] in MISSING or cells[index] in MISSING
                self._leave_out(number, self._strict or (self._is_inside(number) and not is_gap))
        lines = np.array(list(self.rows))[known].tolist()
        self._note_disorder(lines, hz[known])
        return lines, hz[known], db[known]

    def _note_disorder(self, lines: list[int], hz: Floats) -> None:
        """Notes the first row that is out of order, often a typo such as 10 for 10k."""
        steps = np.sign(np.diff(hz))
        for index in np.flatnonzero(steps == (-1 if steps.sum() >= 0 else 1))[:1]:
            self.notices[lines[index + 1]] = (
                f"{quoted_row(self._lines[lines[index + 1] - 1])} is out of order after "
                f"{hz[index]:g} Hz, and is read as {hz[index + 1]:g} Hz"
            )

    def _drop_padding_cells(self, most_filled: int) -> None:
        """Drops empty cells if no row lacks a number, since they then only align the columns."""
        rows, names = self.rows.values(), list(filter(None, self.names))
        if any("" in row for row in rows) and len(names) <= most_filled:
            counts = {len(numbers_in(row)) for row in rows} - {1}
            if len(counts) == 1 and not 0 < len(names) < min(counts):
                self.rows = {n: list(filter(None, row)) for n, row in self.rows.items()}
                self.names = names

    def _frequency_column(self) -> int:
        """Picks the first numeric column, unless another's heading and values both say frequency.

        The values do so if the first column only counts the rows, if it is unsorted while the other
        rises, or if the other reaches higher.
        """
        first = self.columns[0]
        named = next((each for each in self.columns if FREQUENCY.search(self.name(each))), None)
        if named == first:
            return first
        if named is not None:
            hz, other = self._hertz(named, []), self._hertz(first, [])
            is_counted = len(hz) > 2 and (np.diff(other) == 1).all()
            is_sorted = (np.diff(hz) > 0).all() and len(set(np.diff(other) > 0)) > 1
            if is_counted or is_sorted or np.nan_to_num(hz).max() > np.nan_to_num(other).max():
                return named
        self.names = []  # They were the words of a title, such as "Measured frequency response".
        return first

    def _hertz(self, column: int, levels: list[str]) -> Floats:
        """Parses a column as Hz. The `levels` cells help to tell whether `1.000` is 1 or 1000."""
        words, doubts = [word.removesuffix("hz") for word in self._cells[column]], list[str]()
        stride = len(words) // _SAMPLED_ROWS + 1
        locale = Locale(words[::stride], levels[::stride], doubts.append)
        unit = "k" if "khz" in self.name(column) else ""
        hz, notices = np.full(len(words), math.nan), {}
        for index, word in enumerate(words):
            if not unit and _UNAMBIGUOUS.fullmatch(word):
                hz[index] = float(word)
                continue
            with contextlib.suppress(Fault):
                has_no_unit = self._cells[column][index][-1:].isdigit()
                hz[index] = locale.frequency(word + unit * has_no_unit)
            if doubts:
                notices[index] = doubts.pop()
        # Read 15.625 as decimals, not as 15625 Hz, if only that keeps the rows in rising order.
        small = hz.copy()
        small[list(notices)] = [decibels(words[index]) for index in notices]
        if (np.diff(small) > 0).all() and not (np.diff(hz) > 0).all():
            return small
        if levels:
            numbers = list(self.rows)
            self.notices |= {numbers[index]: notice for index, notice in notices.items()}
        return hz

    def _pass_over(self, number: int, cells: list[str], start: int) -> None:
        """Reports a line that is not a row, unless it is plainly a title or a comment."""
        text = " ".join(cells).strip()[:_EXAMINED_CHARACTERS]
        if (number > self._first and re.search(r"\w", text)) or _LOOKS_LIKE_ROW.search(text):
            if self._strict:
                is_short_row = len(text.split()) < 3 and text[0].isdigit()
                is_damaged = number > start or (is_short_row and numbers_in(text.split()))
            else:
                is_damaged = self._is_inside(number) and not _STARTS_WITH_WORD.match(text)
            self._leave_out(number, bool(is_damaged and re.search(r"\d", text)))

    def _leave_out(self, number: int, is_damaged: bool) -> None:
        row = quoted_row(self._lines[number - 1])
        if is_damaged:
            raise Fault(f"cannot read {row}; {REMEDY}", number)
        self.notices[number] = f"left out {row}, which is not a frequency and a level"

    def _is_inside(self, number: int) -> bool:
        return self._first < number < self._last


def stand_in_for_zero_hz(lowest: float) -> float:
    """Returns where a point at 0 Hz goes on a log axis, if the next point is at `lowest` Hz."""
    return min(1.0, lowest / 2)


def quoted_row(line: str) -> str:
    return quoted(" ".join(line.split()))


def numbers_in(cells: list[str]) -> list[str]:
    return list(filter(is_value, cells))
