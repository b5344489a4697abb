"""Parses YAML and JSON into nodes that know their line numbers.

Scalars stay text until a reader asks for a number or a switch, so `1e-3`, `"3,5"` and PulseEffects'
quoted booleans all work, and no YAML tag ever constructs anything.
"""

import difflib
import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import yaml

from rtdsp.chain.kinds import SWITCH
from rtdsp.errors import StageError
from rtdsp.formats.common.numbers import Locale, number
from rtdsp.formats.common.reading import Fault
from rtdsp.text import quoted, suggestion

MAX_VALUES = 200_000  # counted with every alias expanded
MAX_DEPTH = 50
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
# Matches the comments and trailing commas that people leave in JSON when they edit it by hand.
_JSON_EXTRAS = re.compile(r'(?P<string>"(?>(?:[^"\\\n]|\\.)*)"?)|//.*|,(?=\s*+[\]}])')
_PLAIN_NUMBER = re.compile(r"[-+]?[\d.]+(?:[eE][-+]?\d+)?")


@dataclass(frozen=True)
class Node:
    value: "str | list[Node] | dict[str, Node] | None"
    line: int
    name: str = "the file"
    size: int = 1

    def get(self, key: str) -> "Node | None":
        """Returns the value of `key`, ignoring case, or None if the key is absent or null."""
        found = self._find(key)
        return None if found is None or found.value is None else found

    def given(self, key: str) -> "Node | None":
        """Works like `get`, but refuses null, for keys where that means a lost value."""
        if (found := self._find(key)) and found.value is None:
            raise Fault(f"{found.name} is null or empty; give it a value", found.line)
        return found

    def _find(self, key: str) -> "Node | None":
        entries = self.entries()
        return entries.get(key) or next(
            (node for name, node in entries.items() if name.lower() == key.lower()), None
        )

    def __getitem__(self, key: str) -> "Node":
        if (found := self.given(key)) is None:
            near = difflib.get_close_matches(key, self.entries().keys() - {key}, 1, 0.75)
            hint = f"; is {quoted(near[0])} misspelt?" if near and not key[-1].isdigit() else ""
            raise Fault(f"{self.name} has no {quoted(key)}{hint}", self.line)
        return found

    def entries(self) -> "dict[str, Node]":
        if not isinstance(self.value, dict):
            raise Fault(f"{self.name} must hold keys and values", self.line)
        return self.value

    def items(self) -> "list[Node]":
        if not isinstance(self.value, list):
            raise Fault(f"{self.name} must be a list", self.line)
        return self.value

    def only(self, *known: str) -> None:
        for name, node in self.entries().items():
            if name.lower() not in known:
                raise Fault(f"{quoted(name)} is not a key; {suggestion(name, known)}", node.line)

    def text(self) -> str:
        if not isinstance(self.value, str):
            raise Fault(f"{self.name} must be a single value", self.line)
        return self.value

    def number(self, unit: str = "") -> float:
        text = self.text().strip()
        try:
            if unit == "hz" and not _PLAIN_NUMBER.fullmatch(text):
                return Locale([text], ["0.1"], lambda notice: None).frequency(text)
            return number(text.lower().removesuffix(unit))
        except Fault as fault:
            raise Fault(f"{self.name}: {fault}", self.line) from None

    def integer(self, lowest: int, highest: int) -> int:
        value = self.number()
        if not (value.is_integer() and lowest <= value <= highest):
            raise Fault(
                f"{self.name} is {value:g}; give a whole number from {lowest} to {highest:,}",
                self.line,
            )
        return int(value)

    def number_at(self, key: str, default: float, unit: str = "") -> float:
        found = self.given(key)
        return default if found is None else found.number(unit)

    def number_or_null(self, key: str, default: float, unit: str = "") -> float:
        """Works like `number_at`, for a format in which null stands for the default."""
        return self.number_at(key, default, unit) if self.get(key) else default

    def text_at(self, key: str, default: str) -> str:
        found = self.get(key)
        return default if found is None else found.text()

    def flag_at(self, key: str, default: bool = False) -> bool:
        found = self.get(key)
        try:
            return default if found is None else SWITCH.read(found.text())
        except StageError as error:
            raise Fault(f"{key}: {error}", self[key].line) from None

    def choice(self, options: Iterable[str]) -> str:
        """Returns the one of `options` that this value names, ignoring case."""
        known = {option.lower(): option for option in options}
        word = self.text().strip().lower()
        if word not in known:
            raise Fault(f"{quoted(self.value)} is unknown; {suggestion(word, known)}", self.line)
        return known[word]


def parse_yaml(text: str) -> Node:
    # YAML forbids indenting with tabs, but the intent is clear, so they become spaces.
    text = re.sub(r"(?m)^[ \t]+", lambda indent: indent[0].expandtabs(2), text)
    try:
        events = yaml.parse(text, _LOADER)
        roots = [
            root
            for event in events
            if isinstance(event, yaml.DocumentStartEvent)
            and (root := _Builder(events).build(next(events), "the file", 0)).value is not None
        ]
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else None
        raise Fault(f"this is not valid YAML: {error.problem}", line) from None
    except yaml.YAMLError:
        raise Fault("this is not valid YAML: it holds control characters") from None
    if len(roots) > 1:
        raise Fault("a second document begins here; give each a file of its own", roots[1].line)
    return roots[0] if roots else Node({}, 1)


def parse_json(text: str) -> Node:
    """Parses JSON as YAML, for line numbers. It is validated first, as YAML would split `3,5`."""
    text = _JSON_EXTRAS.sub(lambda found: found["string"] or "", text)
    try:
        json.loads(text, parse_int=str)
    except json.JSONDecodeError as error:
        raise Fault(f"this is not valid JSON: {error.msg.lower()}", error.lineno) from None
    except RecursionError:
        raise Fault(f"values are nested more than {MAX_DEPTH} deep") from None
    # Tabs, surrogate escapes and stray control characters are the only JSON that YAML rejects.
    return parse_yaml(re.sub(r"(?i)\\ud[89a-f]\w\w|[\t\x7f-\x9f\u2028\u2029]", " ", text))


class _Builder:
    def __init__(self, events: Iterator[yaml.Event]) -> None:
        self._events = events
        self._anchors: dict[str, Node] = {}
        self._count = 0

    def build(self, event: yaml.Event, name: str, depth: int, line: int | None = None) -> Node:
        line = line or (event.start_mark.line + 1 if event.start_mark else 1)
        before = self._count
        self._count += 1
        value: str | list[Node] | dict[str, Node] | None
        if depth > MAX_DEPTH:
            raise Fault(f"values are nested more than {MAX_DEPTH} deep", line)
        if isinstance(event, yaml.AliasEvent):
            if (anchored := self._anchors.get(event.anchor or "")) is None:
                raise Fault(f"the alias {quoted(event.anchor)} has no anchor before it", line)
            value = anchored.value
            self._count += anchored.size
        elif isinstance(event, yaml.ScalarEvent):
            null = not event.style and event.value.lower() in ("", "~", "null")
            value = None if null else event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self.build(item, f"an item of {name}", depth + 1) for item in self._inside()]
        else:
            value = self._mapping(depth + 1)
        if self._count > MAX_VALUES:
            raise Fault(f"a preset holds at most {MAX_VALUES:,} values, counting aliases", line)
        node = Node(value, line, name, self._count - before)
        if not isinstance(event, yaml.AliasEvent) and (anchor := getattr(event, "anchor", None)):
            self._anchors[anchor] = node
        return node

    def _mapping(self, depth: int) -> dict[str, Node]:
        entries: dict[str, Node] = {}
        merged: dict[str, Node] = {}
        for event in self._inside():
            key = self.build(event, "a key", depth)
            name = key.text().strip()
            node = self.build(next(self._events), quoted(name), depth, key.line)
            if name == "<<":
                for other in node.value if isinstance(node.value, list) else [node]:
                    merged = other.entries() | merged
            elif entries.setdefault(name, node) is not node:
                raise Fault(f"{quoted(name)} is given twice; keep one", key.line)
        return merged | entries

    def _inside(self) -> Iterator[yaml.Event]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event
