"""Small pieces of wording that messages share."""

import difflib
from collections.abc import Iterable


def plain(text: str) -> str:
    """`text` with control characters spelt out, so that it cannot steer a terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def quoted(value: object, limit: int = 60) -> str:
    """A user's value, short and harmless enough for a one-line message."""
    text = str(value)
    return f"'{plain(text[:limit])}{'...' if len(text) > limit else ''}'"


def suggestion(word: str, known: Iterable[str]) -> str:
    """The nearest of `known` as a question, or else all of them."""
    choices = list(known)
    nearest = difflib.get_close_matches(word[:100].lower(), choices, n=1)
    if nearest:
        return f"did you mean {quoted(nearest[0])}?"
    return f"choose from {', '.join(map(plain, choices))}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def short_hz(hz: float) -> str:
    """A frequency as an equalizer's panel prints it: 400, 2.5k."""
    return f"{hz / 1000:.3g}k" if hz >= 1000 else f"{hz:.3g}"
