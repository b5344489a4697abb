"""Stages from text (`peak freq=3k gain=4`) and from tables of keys."""

import re
from collections.abc import Mapping

from rtdsp.chain.stage import Stage
from rtdsp.chain.stages import STAGE_TYPES
from rtdsp.errors import StageError
from rtdsp.text import quoted, suggestion

# Backslashes mean nothing, so Windows paths need no care; a doubled quote stands for one.
# A bare value runs up to the next key, so `gains=1, 2` and `freq=3 kHz` read as they were meant.
_PAIR = re.compile(
    r"""(?P<key>[\w-]+)\s*=\s*(?:
        "(?P<double>(?>(?:[^"]|"")*))" | '(?P<single>[^']*+)' |
        (?P<bare>[^\s"'=][^\s]*+(?>(?:\s++(?![\w-]++\s*+=)[^\s=]++)*))
    )(?:\s+|$)""",
    re.VERBOSE,
)


def parse_stage(text: str) -> Stage:
    name, rest = (*text.split(maxsplit=1), "", "")[:2]
    stage_class = stage_type(name)
    return stage_class(**parse_keys(stage_class, rest))


def parse_keys(stage_class: type[Stage], rest: str) -> dict[str, object]:
    """The text of each key in `rest`, which is what follows the type in the stage syntax."""
    values: dict[str, object] = {}
    position = 0
    while position < len(rest):
        pair = _PAIR.match(rest, position)
        if not pair:
            raise StageError(
                f"{stage_class.type}: cannot read {quoted(rest[position:])}; "
                f"write key=value, as in: {stage_class.type} {stage_class.example}"
            )
        value = pair["bare"] or pair["single"] or (pair["double"] or "").replace('""', '"')
        _put(values, pair["key"], value)
        position = pair.end()
    return values


def stage_from_dict(table: Mapping[str, object]) -> Stage:
    """The reverse of `Stage.to_dict`. Values may also be text, and keys in any case."""
    values: dict[str, object] = {}
    for name, value in table.items():
        _put(values, name, value)
    return stage_type(str(values.pop("type", "")))(**values)


def stage_type(name: str) -> type[Stage]:
    word = name.strip().lower()
    if word not in STAGE_TYPES:
        problem = f"{quoted(name)} is not a stage type" if word else "the stage has no type"
        raise StageError(f"{problem}; {suggestion(word, STAGE_TYPES)}")
    return STAGE_TYPES[word]


def _put(values: dict[str, object], name: str, value: object) -> None:
    name = name.lower().replace("-", "_")
    if name in values:
        raise StageError(f"{quoted(name)} is given twice; keep one")
    values[name] = value
