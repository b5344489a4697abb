"""Flattens a graph into a chain, in which parallel paths become channels between mixes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from rtdsp.chain.channels import MAX_CHANNELS
from rtdsp.chain.stage import MAX_STAGES, Stage
from rtdsp.chain.stages.routing import Mix
from rtdsp.formats.common import shapes
from rtdsp.formats.common.reading import Fault, Reading


@dataclass(frozen=True, eq=False)
class Signal:
    """A weighted sum of earlier signals, then stages. With no terms it is an input, or silence."""

    terms: dict["Signal", float] = field(default_factory=dict)
    stages: tuple[Stage, ...] = ()
    depth: int = 0  # the number of sums between this signal and the inputs

    def through(self, stages: Iterable[Stage]) -> "Signal":
        if self is SILENCE:
            return self
        start = self if self.depth else Signal({self: 1.0}, (), 1)
        longer = (*start.stages, *stages)
        if len(longer) > MAX_STAGES:
            raise Fault(f"a preset holds at most {MAX_STAGES:,} stages")
        return Signal(start.terms, longer, start.depth) if longer != start.stages else self


SILENCE = Signal()


def mixed(parts: Iterable[tuple[Signal, float]]) -> Signal:
    terms: dict[Signal, float] = {}
    for signal, gain in parts:
        if signal is not SILENCE:
            terms[signal] = terms.get(signal, 0) + gain
    # A muted term takes no channel. If all are muted they stay, so as not to look like a lost link.
    terms = {signal: gain for signal, gain in terms.items() if gain} or terms
    if len(terms) > 1:
        return Signal(terms, (), 1 + max(signal.depth for signal in terms))
    for signal, gain in terms.items():
        return signal.through([] if gain == 1 else [shapes.scale(gain)])
    return SILENCE


def add_stages(inputs: Sequence[Signal], outputs: Sequence[Signal], reading: Reading) -> None:
    # Working back from the outputs, each signal holds a channel as far as the mix that makes it.
    rounds, after = [], list(outputs)
    for depth in range(max(1, *(signal.depth for signal in outputs)), 0, -1):
        made = [signal.depth == depth for signal in after]
        rows = [s.terms if new else {s: 1.0} for s, new in zip(after, made, strict=True)]
        paths = [s.stages if new else () for s, new in zip(after, made, strict=True)]
        needed = dict.fromkeys(s for row in rows for s in row if s is not SILENCE)
        after = list(needed if depth > 1 else inputs)
        if len(after) > MAX_CHANNELS:
            raise Fault(
                f"the graph has {len(after)} paths side by side; the limit is {MAX_CHANNELS}"
            )
        rounds.append(([[row.get(signal, 0.0) for signal in after] for row in rows], paths))
    for matrix, paths in reversed(rounds):
        if not np.array_equal(matrix, np.eye(len(matrix))):
            reading.add(Mix(matrix=matrix))
        _add_paths(paths, reading)


def _add_paths(paths: Sequence[Sequence[Stage]], reading: Reading) -> None:
    """Adds each channel's stages. A stage that comes next on several channels is added once."""
    waiting = [list(reversed(path)) for path in paths]
    while longest := max(waiting, key=len):
        stage = longest[-1]
        channels = [number for number, path in enumerate(waiting, 1) if path[-1:] == [stage]]
        for number in channels:
            waiting[number - 1].pop()
        reading.add(stage if len(channels) == len(paths) else stage.replace(channels=channels))
