"""The kinds of value that a stage's keys hold.

A kind reads a value from Python, from TOML or from typed text, and spells it as text again.
"""

import math
import numbers
import os
import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Context, Decimal
from typing import Any

from rtdsp.errors import StageError
from rtdsp.rates import HIGHEST_RATE, LOWEST_RATE
from rtdsp.text import quoted, suggestion

_QUANTITY = re.compile(r"([-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d{1,3})?)\s*([a-z]*)")
_MULTIPLES = {"hz": {"k": 1000, "khz": 1000}, "ms": {"s": 1000}, "db": {"dbfs": 1, "dbtp": 1}}
_OVERFLOWING = Context(traps=[])  # A result that is too large becomes infinity, as a float would.


class Kind(ABC):
    @abstractmethod
    def read(self, value: object) -> Any:
        """Returns `value` in its checked, hashable form, or raises `StageError`."""

    @abstractmethod
    def describe(self) -> str:
        """The allowed values in words, for help and the UI's forms."""

    def spell(self, value: Any) -> str:
        """Text that `read` turns back into `value`."""
        return str(value)

    def store(self, value: Any) -> object:
        """Converts `value` to the types that TOML and JSON have."""
        return value


@dataclass(frozen=True)
class Number(Kind):
    low: float = -math.inf
    high: float = math.inf
    unit: str = ""
    above_low: bool = False  # If true, `low` itself is refused.
    whole: bool = False

    def read(self, value: object) -> float:
        number = self._convert(value)
        if not math.isfinite(number):
            raise StageError(f"{quoted(value)} is not a finite number")
        too_low = number <= self.low if self.above_low else number < self.low
        if too_low or number > self.high or (self.whole and not number.is_integer()):
            raise StageError(f"{number:.12g} is not allowed; give {self.describe()}")
        return int(number) if self.whole else number

    def describe(self) -> str:
        limits = []
        if self.low > -math.inf:
            limits.append(f"{'above' if self.above_low else 'from'} {self.low:.12g}")
        if self.high < math.inf:
            limits.append(f"{'up to' if self.above_low or not limits else 'to'} {self.high:.12g}")
        noun = "a whole number" if self.whole else "a number"
        return " ".join([noun, *(limits or ["in"] * bool(self.unit)), self.unit]).strip()

    def spell(self, value: float) -> str:
        return repr(self.store(value))

    def store(self, value: float) -> float:
        return int(value) if value == int(value) and abs(value) < 1e15 else value

    def _convert(self, value: object) -> float:
        if isinstance(value, numbers.Real) and not isinstance(value, bool):
            try:
                return float(value)
            except OverflowError:
                return math.inf
        if isinstance(value, str):
            unit = self.unit.lower()
            scales = {"": 1, unit: 1, **_MULTIPLES.get(unit, {})}
            match = _QUANTITY.fullmatch(value.strip().lower().replace("−", "-"))
            if match and match[2] in scales:
                # Decimal arithmetic makes 1.001k exactly 1001, which floats would not.
                return float(_OVERFLOWING.multiply(Decimal(match[1]), scales[match[2]]))
        raise StageError(f"{quoted(value)} is not {self.describe()}")


class Reduction(Number):
    """An attenuation in dB. Many programs write it as negative, so either sign is accepted."""

    def _convert(self, value: object) -> float:
        return abs(super()._convert(value))


class Ratio(Number):
    """A compressor's ratio, which may be written as on its panel: 4:1."""

    def _convert(self, value: object) -> float:
        return super()._convert(
            value.strip().removesuffix(":1") if isinstance(value, str) else value
        )


@dataclass(frozen=True)
class Choice(Kind):
    options: tuple[str, ...]

    def read(self, value: object) -> str:
        word = str(value).strip().lower()
        if word not in self.options:
            raise StageError(f"{quoted(value)} is unknown; {suggestion(word, self.options)}")
        return word

    def describe(self) -> str:
        return f"one of {', '.join(self.options)}"


class Switch(Kind):
    def read(self, value: object) -> bool:
        word = str(value).strip().lower()
        if word in ("true", "yes", "on", "1"):
            return True
        if word in ("false", "no", "off", "0"):
            return False
        raise StageError(f"{quoted(value)} is not {self.describe()}")

    def describe(self) -> str:
        return "true or false"

    def spell(self, value: bool) -> str:
        return str(value).lower()


class FilePath(Kind):
    """A file's path. In a preset, a relative path starts from the preset's own folder."""

    def read(self, value: object) -> str:
        path = os.fspath(value) if isinstance(value, str | os.PathLike) else ""
        if not path or "\0" in path:
            raise StageError(f"{quoted(value)} is not {self.describe()}")
        return str(path)

    def describe(self) -> str:
        return "a file's path"


@dataclass(frozen=True)
class ListOf(Kind):
    """A list. As text it has commas between its items, and semicolons between rows of items."""

    item: Kind
    longest: int
    shortest: int = 1

    @property
    def separator(self) -> str:
        return ";" if isinstance(self.item, ListOf) else ","

    def read(self, value: object) -> tuple[Any, ...]:
        return tuple(self.item.read(item) for item in self._items(value))

    def _items(self, value: object) -> list[object]:
        items: list[object]
        if isinstance(value, str):
            items = list(value.split(self.separator)) if value.strip() else []
        elif isinstance(value, Iterable) and not isinstance(value, Mapping):
            items = list(value)
        else:
            items = [value]
        if not self.shortest <= len(items) <= self.longest:
            raise StageError(f"needs {self._count()} values, not {len(items):,}")
        return items

    def describe(self) -> str:
        if isinstance(self.item, ListOf):
            return f"{self._count()} rows between semicolons, each {self.item.describe()}"
        return f"{self._count()} values between commas, each {self.item.describe()}"

    def spell(self, value: tuple[Any, ...]) -> str:
        return self.separator.join(map(self.item.spell, value))

    def store(self, value: tuple[Any, ...]) -> list[object]:
        return [self.item.store(item) for item in value]

    def _count(self) -> str:
        if self.shortest == self.longest:
            return str(self.longest)
        return f"{self.shortest} to {self.longest:,}"


FREQUENCY = Number(0, unit="Hz", above_low=True)
GAIN = Number(-120, 120, "dB")
QUALITY = Number(0.001, 10000)
COEFFICIENT = Number()
SWITCH = Switch()
SAMPLE_RATE = Number(LOWEST_RATE, HIGHEST_RATE, "Hz", whole=True)
