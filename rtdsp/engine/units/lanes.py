"""Which section of which channel sits in which vector lane."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from rtdsp.arrays import Floats
from rtdsp.engine.layout.plan import Handover
from rtdsp.engine.layout.units import STATE_ROWS, X1


class Lane(NamedTuple):
    """The place of one section's state, which is a column of a pass's table."""

    address: int
    stride: int


def lanes_of(table: Floats) -> list[Lane]:
    start, width = table[X1].ctypes.data, table.shape[1]
    return [Lane(start + lane * table.itemsize, width) for lane in range(width)]


def hand_over_lane(old: Lane, new: Lane, matrix: Floats | None = None) -> Handover:
    if matrix is None:
        return Handover(STATE_ROWS, *old, *new)
    return Handover(STATE_ROWS, *old, *new, True, tuple(matrix.ravel().tolist()))


def adjacent_groups(channels: Sequence[int], sizes: Sequence[int]) -> Iterator[range]:
    """Cuts `channels` into groups of adjacent ones, each of the first of `sizes` that fits."""
    left = set(channels)
    while left:
        first = min(left)
        group = next(g for size in sizes if left.issuperset(g := range(first, first + size)))
        left.difference_update(group)
        yield group
