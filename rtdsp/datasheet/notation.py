"""Formats numbers, polynomials and roots, with ASCII signs so that they can be pasted."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from rtdsp.arrays import Complexes, Floats
from rtdsp.design.core.roots import Roots, conjugate_pairs, real_factors

WIDTH = 76
MOST_LISTED = 65  # the most terms, rows or roots shown; every classical design fits


class Paragraph(NamedTuple):
    title: str
    lines: list[str]


def number(value: float) -> str:
    return f"{value:z.7g}"


def numbers(values: Iterable[float]) -> str:
    return " and ".join(map(number, values))


def terms(coefficients: Sequence[float] | Floats, variable: Callable[[int], str]) -> list[str]:
    """Returns a term such as `+ 0.5 z^-1` for each coefficient that is not zero."""
    values = np.asarray(coefficients)
    # A coefficient far smaller than both its neighbours is a zero with rounding error.
    padded = np.abs(np.pad(values, 1))
    present = np.flatnonzero(np.abs(values) > 1e-14 * np.minimum(padded[:-2], padded[2:]))
    found = []
    for power in present[:MOST_LISTED].tolist():
        size, name = number(abs(values[power])), variable(power)
        term = name if size == "1" and name else f"{size} {name}".strip()
        found.append(f"{'-' if values[power] < 0 else '+'} {term}")
    if len(present) > MOST_LISTED:
        found.append(f"+ ... ({len(present) - MOST_LISTED:,} more terms)")
    return found


def total(parts: Sequence[str]) -> list[str]:
    """Returns the terms as the parts of a sum, with no plus sign before the first."""
    first, *rest = parts or ["0"]
    return [first.removeprefix("+ ").replace("- ", "-", 1), *rest]


def in_z(coefficients: Sequence[float] | Floats) -> list[str]:
    return total(terms(coefficients, lambda power: f"z^-{power}" if power else ""))


def in_s(coefficients: Sequence[float] | Floats) -> list[str]:
    def variable(index: int) -> str:
        power = len(coefficients) - 1 - index
        return {0: "", 1: "s"}.get(power, f"s^{power}")

    return total(terms(coefficients, variable))


def equation(left: str, parts: Sequence[str]) -> list[str]:
    lines = [f"{left} ="]
    for part in parts:
        if len(lines[-1]) + len(part) >= WIDTH:
            lines.append(" " * (len(left) + 2))
        lines[-1] += f" {part}"
    return lines


def fraction(left: str, top: Sequence[str], bottom: Sequence[str], names: str) -> list[str]:
    """Sets a fraction over a bar, or if too wide as two polynomials, named as in `B(z)/A(z)`."""
    if list(bottom) == ["1"]:
        return equation(left, top)
    above, below = " ".join(top), " ".join(bottom)
    width, indent = max(len(above), len(below)), " " * (len(left) + 3)
    if width + len(indent) > WIDTH:
        first, second = names.split("/")
        return [f"{left} = {names}", *equation(first, top), *equation(second, bottom)]
    rows = (indent + above.center(width), f"{left} = {'─' * width}", indent + below.center(width))
    return [row.rstrip() for row in rows]


def analog_function(analog: Roots, per_second: float = 1.0) -> list[str]:
    """Returns the lines of H(s) in real factors, with its roots scaled by `per_second`."""

    def factors(roots: Complexes) -> list[str]:
        found = Counter(
            " ".join(in_s(f)) for f in real_factors(_tidy(roots[roots != 0]) * per_second)
        )
        at_origin = in_s(np.append(1.0, roots[roots == 0].real))
        powers = [f"({text})" + (f"^{count}" if count > 1 else "") for text, count in found.items()]
        return [*(at_origin if at_origin != ["1"] else []), *powers]

    top = [number(analog.gain * per_second**analog.excess), *factors(analog.zeros)]
    top = top[1:] if top[0] == "1" and len(top) > 1 else top
    bottom = factors(analog.poles) or ["1"]
    if len(bottom) == 1 and bottom[0].endswith(")"):
        bottom = [bottom[0][1:-1]]
    return fraction("H(s)", top, bottom, "N(s)/D(s)")


def distinct_roots(roots: Complexes) -> list[tuple[complex, int]]:
    """Returns each real root, and the upper root of each conjugate pair, with its multiplicity."""
    found: dict[str, tuple[complex, int]] = {}
    for root in np.concatenate(conjugate_pairs(_tidy(roots))).tolist():
        text = f"{root:z.10g}"
        found[text] = (root, found.get(text, (root, 0))[1] + 1)
    return list(found.values())


def root_text(root: complex, count: int) -> str:
    pair = f" ± {number(root.imag)}j" if root.imag else ""
    return number(root.real) + pair + (f" ({count} times)" if count > 1 else "")


def root_lines(label: str, roots: Complexes) -> list[str]:
    texts = [root_text(*each) for each in distinct_roots(roots)]
    return [f"{'' if row else label:6} {text}" for row, text in enumerate(texts)]


def shortened(lines: list[str], noun: str) -> list[str]:
    more = len(lines) - MOST_LISTED
    return lines if more <= 0 else [*lines[:MOST_LISTED], f"... and {more:,} more {noun}"]


def _tidy(roots: Complexes) -> Complexes:
    """Snaps a root to the imaginary axis if only rounding error keeps it off."""
    return np.where(np.abs(roots.real) < 1e-14 * np.abs(roots), 1j * roots.imag, roots)
