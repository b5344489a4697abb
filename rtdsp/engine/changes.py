"""Compares two plans: which units they can share, and which stretches must be crossfaded."""

import difflib
import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from rtdsp.arrays import Floats, from_db
from rtdsp.engine.units.base import Unit

_LARGEST_ALIKE_RATIO = from_db(3.1)  # the UI's largest step
_INAUDIBLE_FRACTION = from_db(-60)  # below a stretch's own peak
# difflib's time can grow with the cube of the length.
_MOST_SEARCHED = 64

# As in difflib, an opcode is a tag, then the start and end in the old list and in the new.
_Opcode: TypeAlias = tuple[str, int, int, int, int]


class Stretch(NamedTuple):
    """Successive units of the old plan, and those that take their place, if any do."""

    old: list[Unit]
    new: list[Unit] | None  # None if the old units stay, and empty if they are only removed


def stretches(old: list[Unit], new: list[Unit]) -> list[Stretch]:
    """Cuts the signal path into stretches that stay and stretches that are crossfaded.

    Equal units stay, except between two changes that would combine badly. If one cuts by 20 dB and
    a later one makes that up, the loud sound that is still on its way between them would meet the
    new boost. Such a pair becomes one crossfade, together with all that lies between.
    """
    opcodes = _compare(old, new)
    differing = [number for number, opcode in enumerate(opcodes) if opcode[0] != "equal"]
    for number in differing[:-1]:
        _, i, i_end, j, j_end = opcodes[number]
        if not _sound_alike(
            _running_magnitudes(old[i:i_end])[-1], _running_magnitudes(new[j:j_end])[-1]
        ):
            _, _, i_end, _, j_end = opcodes[differing[-1]]
            opcodes[number : differing[-1] + 1] = [("replace", i, i_end, j, j_end)]
            break
    return [
        Stretch(old[i:i_end], None if tag == "equal" else new[j:j_end])
        for tag, i, i_end, j, j_end in opcodes
    ]


def successors(old: Sequence[Unit], new: Sequence[Unit]) -> Iterator[tuple[Unit, Unit, bool]]:
    """Pairs a crossfade's old and new units by kind, and says if their inputs are much alike."""
    before, after = _running_magnitudes(old[:-1]), _running_magnitudes(new[:-1])
    for kind in {type(unit) for unit in new}:
        places = ([n for n, unit in enumerate(side) if type(unit) is kind] for side in (old, new))
        for i, j in zip(*places, strict=False):
            yield old[i], new[j], _sound_alike(before[i], after[j])


def _compare(old: list[Unit], new: list[Unit]) -> list[_Opcode]:
    """Finds the differences. Long plans are only lined up from the front and from the back."""
    if max(len(old), len(new)) <= _MOST_SEARCHED:
        return list(difflib.SequenceMatcher(None, old, new, autojunk=False).get_opcodes())
    shorter = min(len(old), len(new))
    front = next((n for n in range(shorter) if old[n] != new[n]), shorter)
    # The longer plan's extra units are taken to lie at the first difference.
    i, j = front + len(old) - shorter, front + len(new) - shorter
    pieces: list[_Opcode] = [("equal", 0, front, 0, front), ("replace", front, i, front, j)]
    for was, now in zip(range(i, len(old)), range(j, len(new)), strict=True):
        pieces.append(("equal" if old[was] == new[now] else "replace", was, was + 1, now, now + 1))
    filled = (piece for piece in pieces if piece[1] < piece[2] or piece[3] < piece[4])
    runs = (list(run) for _, run in itertools.groupby(filled, lambda piece: piece[0]))
    return [(run[0][0], run[0][1], run[-1][2], run[0][3], run[-1][4]) for run in runs]


def _sound_alike(before: Floats | None, after: Floats | None) -> bool:
    if before is None or after is None:
        return False
    ratio = (after + _INAUDIBLE_FRACTION * after.max()) / (
        before + _INAUDIBLE_FRACTION * before.max() + 1e-300
    )
    return bool(ratio.min() > 1 / _LARGEST_ALIKE_RATIO and ratio.max() < _LARGEST_ALIKE_RATIO)


def _running_magnitudes(units: Sequence[Unit]) -> list[Floats | None]:
    """The magnitude response before each unit and after the last; None where it is not known."""
    total = np.ones((1, 1))
    totals: list[Floats | None] = [total]
    for unit in units:
        if (magnitudes := unit.magnitudes()) is None:
            break
        total = total * magnitudes
        totals.append(total)
    return totals + [None] * (len(units) + 1 - len(totals))
