"""One plugin's settings, read as EasyEffects reads them."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from typing import TypeVar

from rtdsp.formats.common.nodes import Node
from rtdsp.formats.common.reading import Reading, Unsupported
from rtdsp.text import listed, quoted

# EasyEffects almost always runs at this rate, so its presets were tuned at it.
RATE = 48_000
# At this level or below, a fader mutes its path. The faders of older versions go lower.
_OFF_DB = -80.01

Value = TypeVar("Value")


class EffectSettings:
    """Gives an absent key its default, and tracks the keys read so as to report unknown ones."""

    def __init__(self, node: Node, name: str, reading: Reading) -> None:
        self.node, self.name, self.reading = node, name, reading
        self._known: set[str] = set()
        self._parts: list[EffectSettings] = []

    def has(self, *keys: str) -> bool:
        return any(self.node.get(key) for key in keys)

    def ignore(self, *keys: str) -> None:
        """Marks keys as known, for settings that are read elsewhere or change nothing audible."""
        self._known.update(keys)

    def require(self, *keys: str) -> None:
        """Refuses the preset if it lacks one of `keys`, for which a default would be a guess."""
        self.ignore(*(key for key in keys if self.node[key]))

    def part(self, key: str) -> "EffectSettings":
        node = self._get(key) or Node({}, self.node.line)
        self._parts.append(part := EffectSettings(node, self.name, self.reading))
        return part

    def number(self, key: str, default: float, low: float, high: float, unit: str = "") -> float:
        if (node := self._get(key)) is None:
            return default
        # The plug-ins work in single precision, and presets are full of its stray digits.
        written = float(f"{node.number(unit):.7g}")
        value = min(max(written, low), high)
        if abs(value - written) > 0.15:  # The limits differ this much between versions.
            limits = f"goes from {low:g} to {high:g}"
            self._notice(key, f"{limits}, so {value:g} stands in for {written:g}")
        return value

    def db(self, key: str, default: float = 0, low: float = -36, high: float = 36) -> float:
        return self.number(key, default, low, high, "db")

    def ms(self, key: str, default: float, low: float, high: float) -> float:
        return self.number(key, default, low, high, "ms")

    def hz(self, key: str, default: float, high: float = 20_000) -> float:
        return self.number(key, default, 10, high, "hz")

    def fader(self, key: str, default: float | None, high: float = 20) -> float | None:
        """Returns a fader's gain in dB, or None if the fader is all the way down."""
        if (node := self._get(key)) is None:
            return default
        return None if node.number("db") <= _OFF_DB + 1e-4 else self.db(key, 0, _OFF_DB, high)

    def flag(self, key: str, default: bool = False) -> bool:
        self._known.add(key)
        return self.node.flag_at(key, default)

    def text(self, key: str, default: str = "") -> str:
        self._known.add(key)
        return self.node.text_at(key, default).strip()

    def choice(self, key: str, default: str, options: Mapping[str, Value]) -> Value:
        """Returns the chosen option. As in EasyEffects, an unknown name gives the default."""
        written = self.text(key, default)
        if (name := _named(written, options)) is None:
            self._notice(key, f"cannot be {quoted(written)}, so it is {default!r}")
        return options[name or default]

    def strict_choice(self, key: str, default: str, options: Mapping[str, Value]) -> Value:
        """Works like `choice`, but refuses an unknown name, as the default is another effect."""
        written = self.text(key, default)
        if (name := _named(written, options)) is None:
            raise Unsupported(
                f"the {key} {quoted(written)} of the {self.name}", self.node[key].line
            )
        return options[name]

    def refuse(self, key: str) -> None:
        if self.flag(key):
            raise Unsupported(f"the {key} of the {self.name}", self.node[key].line)

    def approximate(self, what: str) -> None:
        self.reading.notice(f"approximated the {self.name}: {what}")

    def report_unknown(self) -> None:
        if unknown := list(map(quoted, dict.fromkeys(self._unknown()))):
            self.reading.notice(f"left out {listed(unknown)}, unknown in the {self.name}")

    def _notice(self, key: str, message: str) -> None:
        with self.reading.at(self.node[key].line):
            self.reading.notice(f"the {key} of the {self.name} {message}")

    def _unknown(self) -> Iterator[str]:
        yield from (key for key in self.node.entries() if key.lower() not in self._known)
        for part in self._parts:
            yield from part._unknown()

    def _get(self, key: str) -> Node | None:
        self._known.add(key)
        return self.node.given(key)


def _named(written: str, names: Iterable[str]) -> str | None:
    """Returns the one name that `written` matches, with or without its bracketed part, or None."""
    found = [
        name for name in names if _loosely(written) in map(_loosely, (name, name.split("(")[0]))
    ]
    return found[0] if len(found) == 1 else None


def _loosely(name: str) -> str:
    return re.sub(r"[ .-]", "", unicodedata.normalize("NFKC", name).lower())
