"""Converts a stage's values to the text of a form's fields, and steps them up or down."""

from typing import Any

from rtdsp.chain.kinds import Choice, ListOf, Number, Switch
from rtdsp.chain.stage import Key, Stage
from rtdsp.errors import StageError

# Longer lists, such as an impulse response, are not for typing.
_MOST_TYPED_VALUES = 256


def spelled(key: Key, value: Any) -> tuple[str, str]:
    """Returns a field's text, and the placeholder that it shows while it is empty."""
    if isinstance(value, tuple) and len(value) > _MOST_TYPED_VALUES:
        return "", f"({len(value):,} values)"
    absent = "all" if key.name == "channels" else "-"
    default = absent if key.default is None else key.kind.spell(key.default)
    return "" if value is None else key.kind.spell(value), default


def outline(stage: Stage) -> str:
    """Returns the keys that are not at their default, as `key=value` text."""
    given = [(key, value) for key, value in stage._given() if key.name != "enabled"]
    return " ".join(f"{k.name}={(texts := spelled(k, v))[0] or texts[1]}" for k, v in given)


def stepped(key: Key, text: str, direction: int) -> str:
    """Returns the text of the next choice, or of a number that is a little higher or lower."""
    kind = key.kind
    value = kind.read(text) if text.strip() else key.default
    if isinstance(kind, Switch):
        return kind.spell(not value)
    if isinstance(kind, Choice):
        position = -1 if value is None else kind.options.index(value) + direction
        return kind.options[position % len(kind.options)]
    if isinstance(kind, Number) and value is not None:
        return kind.spell(_nudged(kind, value, direction))
    # A list with a default is a value for each band, and they move together.
    if isinstance(kind, ListOf) and isinstance(kind.item, Number) and key.default:
        return kind.spell(tuple(_nudged(kind.item, each, direction) for each in value))
    raise StageError(f"{key.name}: type {kind.describe()}")


def _nudged(kind: Number, value: float, direction: int) -> float:
    if kind.whole:
        value += direction
    elif kind.unit == "dB":
        value = round(value + 0.5 * direction, 6)
    else:
        value = float(f"{value * 2 ** (direction / 12):.4g}") if value else direction / 10
    return min(max(value, kind.low), kind.high)
