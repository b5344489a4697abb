"""Chain: the one description of the sound."""

import functools
import math
import numbers
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from rtdsp.arrays import Complexes
from rtdsp.chain.channels import MAX_CHANNELS, Speakers, read_speakers, select
from rtdsp.chain.circuit import Circuit
from rtdsp.chain.notices import StageNotices
from rtdsp.chain.response import measure
from rtdsp.chain.stage import MAX_STAGES, Stage
from rtdsp.chain.stages.mix import Mix
from rtdsp.chain.syntax import parse_stage
from rtdsp.errors import StageError, UsageError
from rtdsp.rates import DEFAULT_RATE
from rtdsp.text import quoted


@dataclass(frozen=True, init=False)
class Chain:
    """Stages in series. Immutable, and independent of the sample rate."""

    stages: tuple[Stage, ...]
    name: str
    description: str
    # What the reader of a preset had to assume or leave out.
    notices: tuple[str, ...] = field(compare=False, repr=False)

    def __init__(
        self,
        stages: Iterable[Stage] = (),
        *,
        name: str = "",
        description: str = "",
        notices: Iterable[str] = (),
    ) -> None:
        vars(self).update(
            stages=tuple(stages), name=name, description=description, notices=tuple(notices)
        )
        if len(self) > MAX_STAGES:
            raise StageError(f"a chain holds at most {MAX_STAGES:,} stages, not {len(self):,}")
        for stage in self.stages:
            if not isinstance(stage, Stage):
                raise UsageError(f"{quoted(stage)} is not a stage; for text, use Chain.parse")

    @classmethod
    def parse(cls, *stages: str) -> Self:
        """A chain from the stage syntax, one string a stage."""
        return cls(map(parse_stage, stages))

    def with_stages(self, stages: Iterable[Stage]) -> Self:
        """Other stages under the same name and description."""
        return type(self)(
            stages, name=self.name, description=self.description, notices=self.notices
        )

    def __iter__(self) -> Iterator[Stage]:
        return iter(self.stages)

    def __len__(self) -> int:
        return len(self.stages)

    def response(
        self, hz: ArrayLike, rate: float = DEFAULT_RATE, channels: int | None = None
    ) -> Complexes:
        """The complex response at `hz`, for the same signal on every input.

        With `channels`, the number of inputs, the result has a row for each output. Without, it
        is the first output's alone, in the shape of `hz`.
        """
        values = measure(realize(self, rate, channels), hz).values
        return values[0].reshape(np.shape(hz)) if channels is None else values

    def latency(self, rate: float = DEFAULT_RATE, channels: int | None = None) -> int:
        """The frames by which look-ahead and linear phase make the output late."""
        return realize(self, rate, channels).latency


def realize(
    chain: Chain, rate: float, channels: int | None = None, speakers: Speakers = None
) -> Circuit:
    """Designs and checks every stage. Without `channels`, takes the chain's natural count.

    `speakers` names each input, such as ("L", "R", "LFE"), where the layout is not the usual one.
    """
    require_chain(chain)
    if not (isinstance(rate, numbers.Real) and 0 < float(rate) < math.inf):
        raise UsageError(f"the rate must be a positive number of Hz, not {quoted(rate)}")
    count = natural_channels(chain) if channels is None else channels
    if not (isinstance(count, numbers.Integral) and 1 <= int(count) <= MAX_CHANNELS):
        raise UsageError(f"rtdsp takes 1 to {MAX_CHANNELS} channels, not {count}")
    names = None if speakers is None else read_speakers(speakers, int(count))
    circuit = Circuit(float(rate), int(count), input_speakers=names)
    notices = StageNotices([stage.type for stage in chain])
    for number, stage in enumerate(chain, 1):
        if stage.enabled:
            _add(circuit, stage, number, notices)
    circuit.notices += notices.gathered()
    return circuit


def in_series(chains: Sequence[Chain]) -> Chain:
    """One chain with the stages of all, and with their names, descriptions and notices."""
    return Chain(
        (stage for chain in chains for stage in chain),
        name=" + ".join(chain.name for chain in chains if chain.name),
        description="\n".join(chain.description for chain in chains if chain.description),
        notices=dict.fromkeys(notice for chain in chains for notice in chain.notices),
    )


def require_chain(chain: object) -> None:
    if not isinstance(chain, Chain):
        raise UsageError(f"{quoted(chain)} is not a Chain; use rtdsp.load or Chain.parse")


def natural_channels(chain: Chain) -> int:
    """The input count that the chain's first full `mix` is written for, or else two."""
    for stage in chain:
        if stage.enabled and isinstance(stage, Mix) and stage.channels is None:
            return len(stage.matrix[0])
    return 2


def _add(circuit: Circuit, stage: Stage, number: int, notices: StageNotices) -> None:
    count = circuit.outputs
    present, absent = select(stage.channels or range(1, count + 1), count, circuit.speakers)
    if absent:
        notices.add_absent(number, count, absent, left_out=not present)
    try:
        if present:
            stage._realize(circuit, present, functools.partial(notices.add, number))
    except StageError as error:
        raise type(error)(f"{notices.label([number])}: {error}") from None
