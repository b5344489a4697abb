"""`Chain`, a series of stages, and `realize`, which designs it for a rate and channel count."""

import functools
import math
import numbers
from collections.abc import Iterable, Iterator, Sequence, Sized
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
from rtdsp.chain.stages.routing import Mix
from rtdsp.chain.syntax import parse_stage
from rtdsp.errors import StageError, UsageError
from rtdsp.public import checked_call, dataclass_repr, described, require
from rtdsp.rates import DEFAULT_RATE


@dataclass(frozen=True, init=False)
class Chain:
    """An immutable series of stages, for any sample rate. It has a length, and can be iterated.

    stages : Up to 4,096 stages, in the order in which the sound passes through them.
    name, description : Text that a preset stores with the stages.
    notices : What the reader of a preset had to assume or leave out.

    >>> chain = rtdsp.Chain([rtdsp.Highpass(freq=80), rtdsp.Peak(freq=3000, gain=4)], name="Voice")
    """

    stages: tuple[Stage, ...]
    name: str
    description: str
    notices: tuple[str, ...] = field(compare=False, repr=False)

    __repr__ = dataclass_repr

    @checked_call
    def __init__(
        self,
        stages: Iterable[Stage] = (),
        *,
        name: str = "",
        description: str = "",
        notices: Iterable[str] = (),
    ) -> None:
        if not isinstance(stages, Iterable) or (isinstance(stages, str) and stages):
            _require_stage(stages)
            raise UsageError("a chain takes a list of stages, even of one: Chain([stage])")
        require("notices", notices, Iterable, "a list of strings")
        vars(self).update(
            stages=tuple(stages), name=name, description=description, notices=tuple(notices)
        )
        if len(self) > MAX_STAGES:
            raise StageError(f"a chain holds at most {MAX_STAGES:,} stages, not {len(self):,}")
        for stage in self.stages:
            _require_stage(stage)

    @classmethod
    @checked_call
    def parse(cls, *stages: str) -> Self:
        """Makes a chain from `stages` in the syntax of `rtdsp -f`, one string for each stage.

        >>> chain = rtdsp.Chain.parse("highpass freq=80", "peak freq=3k gain=4")
        """
        for text in stages:
            require("each argument", text, str, 'one stage as text, such as "gain db=-3"')
        return cls(map(parse_stage, stages))

    @checked_call
    def with_stages(self, stages: Iterable[Stage]) -> Self:
        """Returns a chain of other `stages`, with this one's name, description and notices.

        >>> quieter = chain.with_stages([rtdsp.Gain(db=-3), *chain])
        """
        return type(self)(
            stages, name=self.name, description=self.description, notices=self.notices
        )

    def __iter__(self) -> Iterator[Stage]:
        return iter(self.stages)

    def __len__(self) -> int:
        return len(self.stages)

    @checked_call
    def response(
        self, hz: ArrayLike, rate: float = DEFAULT_RATE, channels: int | None = None
    ) -> Complexes:
        """Returns the complex frequency response, for the same signal on every input.

        hz : The frequencies in Hz, from 0 to half the rate.
        rate : The sample rate in Hz.
        channels : The number of inputs, from 1 to 64. The result then has a row for each output.
            Without it, the result is the first output's alone, in the shape of `hz`.

        >>> db = 20 * np.log10(abs(chain.response([100, 1000], rate=48000)))
        """
        try:
            hz = np.asarray(hz, dtype=np.float64)
        except (TypeError, ValueError):
            raise UsageError(f"hz must be frequencies as numbers, not {described(hz)}") from None
        values = measure(realize(self, rate, channels), hz).values
        return values[0].reshape(np.shape(hz)) if channels is None else values

    @checked_call
    def latency(self, rate: float = DEFAULT_RATE, channels: int | None = None) -> int:
        """Returns the delay, in frames, of look-ahead and linear phase at `rate` Hz on `channels`.

        >>> rtdsp.Chain([rtdsp.Fir(shape="lowpass", freq=4000, length=255)]).latency(48000)
        127
        """
        return realize(self, rate, channels).latency


def realize(
    chain: Chain, rate: float, channels: int | None = None, speakers: Speakers = None
) -> Circuit:
    """Designs and checks every stage. Without `channels`, it takes `natural_channels`.

    `speakers` names each input, such as ("L", "R", "LFE"), where the layout is not the usual one.
    """
    require_chain(chain)
    if not (isinstance(rate, numbers.Real) and 0 < float(rate) < math.inf):
        raise UsageError(f"the rate must be a positive number of Hz, not {described(rate)}")
    count = natural_channels(chain) if channels is None else channels
    if not (isinstance(count, numbers.Integral) and 1 <= int(count) <= MAX_CHANNELS):
        given = count if isinstance(count, numbers.Real) else described(count)
        raise UsageError(f"rtdsp takes 1 to {MAX_CHANNELS} channels, not {given}")
    require("speakers", speakers, Sized | None, 'a list of names, such as ["L", "R"]')
    names = None if speakers is None else read_speakers(speakers, int(count))
    circuit = Circuit(float(rate), int(count), input_speakers=names)
    notices = StageNotices([stage.type for stage in chain])
    for number, stage in enumerate(chain, 1):
        if stage.enabled:
            _add_stage(circuit, stage, number, notices)
    circuit.notices += notices.gathered()
    return circuit


def in_series(chains: Sequence[Chain]) -> Chain:
    """Joins `chains` into one, with all their stages, names, descriptions and notices."""
    return Chain(
        (stage for chain in chains for stage in chain),
        name=" + ".join(chain.name for chain in chains if chain.name),
        description="\n".join(chain.description for chain in chains if chain.description),
        notices=dict.fromkeys(notice for chain in chains for notice in chain.notices),
    )


def require_chain(chain: object) -> None:
    if isinstance(chain, Chain):
        return
    if isinstance(chain, Stage | list | tuple):
        remedy = "put the stages in one, as in Chain([stage, ...])"
    else:
        remedy = "give its .chain" if hasattr(chain, "chain") else "use rtdsp.load or Chain.parse"
    raise UsageError(f"{described(chain)} is not a Chain; {remedy}")


def _require_stage(stage: object) -> None:
    if isinstance(stage, Stage):
        return
    if isinstance(stage, type):
        remedy = "call it with its keys, as in Peak(freq=3000, gain=4)"
    elif isinstance(stage, Chain | list | tuple):
        remedy = "unpack it, as in Chain([*first, *second])"
    else:
        remedy = "for text, use Chain.parse, and for a preset, rtdsp.load"
    raise UsageError(f"{described(stage)} is not a stage; {remedy}")


def natural_channels(chain: Chain) -> int:
    """The number of inputs of the chain's first `mix` on all channels, or else two."""
    for stage in chain:
        if stage.enabled and isinstance(stage, Mix) and stage.channels is None:
            return len(stage.matrix[0])
    return 2


def _add_stage(circuit: Circuit, stage: Stage, number: int, notices: StageNotices) -> None:
    count = circuit.outputs
    present, absent = select(stage.channels or range(1, count + 1), count, circuit.speakers)
    if absent:
        notices.add_absent(number, count, absent, left_out=not present)
    try:
        if present:
            stage._realize(circuit, present, functools.partial(notices.add, number))
    except StageError as error:
        raise type(error)(f"{notices.label([number])}: {error}") from None
