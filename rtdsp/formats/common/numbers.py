"""Parses numbers as people write them in different locales."""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterable
from decimal import Decimal

from rtdsp.formats.common.reading import Fault
from rtdsp.text import quoted

_MINUSES = "−–—‐‑‒－"
_SEPARATORS = "\u00a0\u202f\u2009'’"
_PLAIN = str.maketrans(dict.fromkeys(_MINUSES, "-") | dict.fromkeys(_SEPARATORS, " ") | {"．": "."})
_DIGITS = r"[.,]?\d(?>(?:[\d.,]|[{}]\d{{3}}(?!\d))*)(?:[eE][-+]?\d++)?"
# These patterns find a number in a line. Only the second lets a plain space group its digits.
NUMBER = f"[-+{_MINUSES}]?" + _DIGITS.format(_SEPARATORS)
SPACED_NUMBER = f"[-+{_MINUSES}]?" + _DIGITS.format(_SEPARATORS + " ")

_DECIMAL = re.compile(r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d{1,3})?")
_GROUPED = re.compile(r"([-+]?[1-9]\d{0,2}([., ])\d{3}(?:\2\d{3})*)((?!\2)[.,]\d*)?")
_AMBIGUOUS = re.compile(r"\+?[1-9]\d{0,2}([.,])\d{3}")
_FREQUENCY = re.compile(r"(.*?)(k?)(?:h ?z)?")
_LONGEST_TEXT = 400
_LOWEST_HEARD = 20
_HIGHEST_USED = 48_000


def number(word: str) -> float:
    """Parses a number. A point or comma is the decimal mark, unless it can only group digits."""
    text = word.strip().lower().translate(_PLAIN)
    if len(text) <= _LONGEST_TEXT:
        if not _DECIMAL.fullmatch(text) and (grouped := _GROUPED.fullmatch(text)):
            text = grouped[1].replace(grouped[2], "") + (grouped[3] or "")
        if _DECIMAL.fullmatch(text) and math.isfinite(value := float(text.replace(",", "."))):
            return value
    raise Fault(f"{quoted(word)} is not a number")


def spell(value: float, digits: int = 17) -> str:
    """Formats a number with no exponent, as briefly as `digits` significant figures allow."""
    return f"{Decimal(repr(float(f'{value:.{digits}g}') + 0.0)).normalize():f}"


class Locale:
    """How one file writes its numbers, which settles whether `1.000` is one or a thousand."""

    def __init__(
        self, frequencies: Iterable[str], others: Iterable[str], notify: Callable[[str], None]
    ) -> None:
        self._notify = notify
        words = {word.strip() for word in frequencies}
        telling = [word for word in words if not _AMBIGUOUS.fullmatch(word)]
        marks = Counter(re.findall(r"([.,])\d+(?![\d.,])", " ".join([*telling, *others])))
        self._mark = marks.most_common(1)[0][0] if marks else None
        # `105.000` cannot mean 105 kHz, so that file pads to three decimals, in `15.000` too.
        self._padded_with = {
            found[2]
            for word in words
            if (found := re.fullmatch(r"(\d{2,9})([.,])\d{3}", word))
            and int(found[1]) * 1000 > (24_000 if self._mark == found[2] else _HIGHEST_USED)
        }

    def amount(self, word: str) -> float:
        """Parses a number that may be in the thousands, going by the file's decimal mark."""
        ambiguous = _AMBIGUOUS.fullmatch(word.strip())
        if ambiguous and self._mark not in (None, ambiguous[1]):
            return number(word.replace(ambiguous[1], ""))
        return number(word)

    def frequency(self, word: str) -> float:
        """Parses a frequency, with or without Hz, k or kHz, and returns it in Hz."""
        parts = _FREQUENCY.fullmatch(" ".join(word.lower().split()))
        digits, kilo = (parts[1].strip(), parts[2]) if parts else (word, "")
        small = number(digits)
        large = float(Decimal(repr(small)) * 1000)
        ambiguous = _AMBIGUOUS.fullmatch(digits)
        if kilo or not ambiguous:
            return large if kilo else small
        if ambiguous[1] in self._padded_with or large > _HIGHEST_USED:
            return small
        if self._mark not in (None, ambiguous[1]):
            return large
        heard = small >= _LOWEST_HEARD if self._mark else small > _LOWEST_HEARD
        chosen, other = (small, large) if heard else (large, small)
        self._notify(f"read {quoted(digits)} as {chosen:g} Hz; if it means {other:g}, write that")
        return chosen
