"""Which section of which channel sits in which lane."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from rtdsp.arrays import Floats
from rtdsp.engine.layout.plan import Carry
from rtdsp.engine.layout.units import X1, X2, Y1, Y2

_DOUBLE = 8


class Lane(NamedTuple):
    """One column of a pass's table."""

    address: int
    row_bytes: int

    def row(self, row: int) -> int:
        return self.address + row * self.row_bytes


def lanes_of(table: Floats) -> list[Lane]:
    start, width = table.ctypes.data, table.shape[1]
    return [Lane(start + lane * _DOUBLE, width * _DOUBLE) for lane in range(width)]


def carry(old: Lane, new: Lane, scale: float = 1.0, direct: float = 0.0) -> Iterator[Carry]:
    """Past inputs go over as they are; each past output y becomes scale·y + direct·x."""
    for x, y in ((X1, Y1), (X2, Y2)):
        yield Carry(new.row(x), old.row(x), old.row(x), 1.0, 0.0)
        yield Carry(new.row(y), old.row(y), old.row(x), scale, direct)


def neighbours(channels: Sequence[int], sizes: Sequence[int]) -> Iterator[range]:
    """Cuts `channels` into runs of adjacent ones, each the first of `sizes` that fits."""
    left = set(channels)
    while left:
        first = min(left)
        group = next(g for size in sizes if left.issuperset(g := range(first, first + size)))
        left.difference_update(group)
        yield group
