"""The stages that filter nothing: a gain, a delay and a mix."""

import math
from collections.abc import Sequence

import numpy as np

from rtdsp.arrays import Floats, from_db
from rtdsp.chain.channels import MAX_CHANNELS, channel_index
from rtdsp.chain.circuit import Circuit, require_within_budget
from rtdsp.chain.kinds import SWITCH, ListOf, Number
from rtdsp.chain.stage import Notify, SectionStage, Stage, key
from rtdsp.chain.steps import Cascade, DelayLine, Matrix
from rtdsp.design.core.sections import section, stack
from rtdsp.design.fir.interpolation import fractional_delay
from rtdsp.errors import StageError
from rtdsp.text import counted


class Gain(SectionStage):
    """A change of level, or of polarity."""

    type = "gain"
    example = "db=-3"

    db: float = key(Number(-200, 120, "dB"), "the change of level", default=0.0)
    invert: bool = key(SWITCH, "flips the polarity", default=False)

    def _sections(self, rate: float, notify: Notify) -> Floats:
        return stack([section([-from_db(self.db) if self.invert else from_db(self.db)], [1])])


class Delay(Stage):
    """Holds the sound back, by whole samples unless it is fractional."""

    type = "delay"
    example = "ms=1.5 channels=R"

    ms: float | None = key(Number(0, 10_000, "ms"), "the delay", default=None)
    samples: float | None = key(Number(0, 2_000_000), "in place of ms", default=None)
    fractional: bool = key(SWITCH, "true delays between samples, by an all-pass", default=False)

    def _check(self) -> None:
        self._exactly_one("ms", "samples")

    def _samples_at(self, rate: float) -> float:
        return self.samples or (self.ms or 0) * rate / 1000

    def _realize(self, circuit: Circuit, channels: tuple[int, ...], notify: Notify) -> None:
        exact = self._samples_at(circuit.rate)
        require_within_budget(exact)  # At an absurd rate it is infinite, and cannot be rounded.
        whole = math.floor(exact + 0.5)
        if self.fractional and abs(exact - whole) > 1e-6:
            whole, allpass = fractional_delay(exact)
            circuit.add(Cascade(channels, allpass))
        elif self.samples and exact != whole:
            notify(f"rounded to {whole} samples; fractional=true keeps {exact:g}")
        circuit.add(DelayLine(channels, whole))


class Mix(Stage):
    """Any inputs to any outputs; it may change the number of channels.

    With `channels`, the matrix is square and mixes those among themselves.
    """

    type = "mix"
    example = "matrix=0.5,0.5;0.5,0.5"

    matrix: Sequence[Sequence[float]] = key(
        ListOf(ListOf(Number(-1e6, 1e6), MAX_CHANNELS), MAX_CHANNELS),
        "a row of linear gains for each output, a column for each input",
    )

    def _check(self) -> None:
        widths = sorted({len(row) for row in self.matrix})
        if len(widths) > 1:
            raise StageError(
                f"the matrix has rows of {widths[0]} and of {widths[-1]} gains; "
                "every row needs one for each input"
            )
        if self.channels and not len(self.matrix) == widths[0] == len(self.channels):
            size = len(self.channels)
            raise StageError(f"to mix {counted(size, 'channel')}, give a {size} by {size} matrix")

    def _realize(self, circuit: Circuit, channels: tuple[int, ...], notify: Notify) -> None:
        gains = np.array(self.matrix)
        if self.channels:
            gains = _among(gains, self.channels, circuit)
        elif gains.shape[1] != len(channels):
            raise StageError(
                f"the matrix is for {counted(gains.shape[1], 'input')}, but it gets "
                f"{counted(len(channels), 'channel')}; use audio of "
                f"{counted(gains.shape[1], 'channel')}, or give every row one gain a channel"
            )
        circuit.add(Matrix(gains))


def _among(gains: Floats, channels: Sequence[int | str], circuit: Circuit) -> Floats:
    """The matrix for all the channels. An absent channel may be fed, but may feed nothing."""
    count = circuit.outputs
    indices = [channel_index(channel, count, circuit.speakers) for channel in channels]
    present = [position for position, index in enumerate(indices) if index is not None]
    places = [index for index in indices if index is not None]
    if len(set(places)) < len(places):
        raise StageError(f"two of its channels are the same one among {count}; name each once")
    for position, channel in enumerate(channels):
        if position not in present and gains[present, position].any():
            raise StageError(
                f"it takes sound from channel {channel}, which audio of "
                f"{counted(count, 'channel')} does not have; use audio that has it"
            )
    whole = np.eye(count)
    whole[np.ix_(places, places)] = gains[np.ix_(present, present)]
    return whole
