"""Small pieces of wording that messages share."""

import difflib
from collections.abc import Iterable, Sequence


def plain(text: str) -> str:
    """Escapes the control characters in `text`, so that it cannot send commands to a terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def quoted(value: object, limit: int = 60) -> str:
    """Quotes a user's value, cut short and escaped for a one-line message."""
    text = str(value)
    return f"'{plain(text[:limit])}{'...' if len(text) > limit else ''}'"


def suggestion(word: str, known: Iterable[str]) -> str:
    """Suggests the word of `known` that is nearest to `word`, or lists them all if none is near."""
    choices = list(known)
    nearest = difflib.get_close_matches(word[:100].lower(), choices, n=1)
    if nearest:
        return f"did you mean {quoted(nearest[0])}?"
    return f"choose from {', '.join(map(plain, choices))}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Sequence[object], unit: str = "", most: int = 6) -> str:
    """Joins the first few `items` with commas, and counts the rest."""
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(str, items[:most])) + unit + rest


def short_hz(hz: float) -> str:
    """Spells a frequency as an equalizer's panel does: 400, 2.5k."""
    return f"{hz / 1000:.3g}k" if hz >= 1000 else f"{hz:.3g}"
