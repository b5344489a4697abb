"""The unit of biquads. Successive stages share one, whatever channels each of them works on."""

from collections.abc import Iterator, Sequence
from typing import Self

import numpy as np
from numpy.typing import NDArray

from rtdsp.arrays import Floats
from rtdsp.chain.steps import Cascade
from rtdsp.design.core.sections import section_poles, section_responses
from rtdsp.engine.layout.entries import shaped
from rtdsp.engine.layout.plan import Handover
from rtdsp.engine.layout.units import (
    A2,
    B0,
    CASCADE_SHAPES,
    MOST_BLOCK_LANES,
    STATE_ROWS,
    TABLE_ROWS,
    BlockBiquad,
    Pass,
)
from rtdsp.engine.native.library import library
from rtdsp.engine.native.struct import zeros
from rtdsp.engine.native.target import LANES
from rtdsp.engine.units.base import PROBE_ANGLES, Unit
from rtdsp.engine.units.bells import Bells, are_near, conversions
from rtdsp.engine.units.block_biquad import block_biquad
from rtdsp.engine.units.lanes import Lane, adjacent_groups, hand_over_lane, lanes_of

_IDENTITY = np.array([[1.0, 0, 0, 1, 0, 0]])


class CascadeUnit(Unit):
    kernel = "run_cascade"

    def __init__(self, steps: Sequence[Cascade], inputs: int) -> None:
        # Plain gains are kept apart and applied last, so that no state depends on them.
        self._sections: dict[int, Floats] = {}
        self._gains: dict[int, float] = {}
        for channel in range(inputs):
            own = [step.sos for step in steps if channel in step.channels]
            sos = np.concatenate([_IDENTITY, *own])
            flat = (sos[:, 1:3] == sos[:, :1] * sos[:, 4:]).all(axis=1)
            gain = float(sos[flat, 0].prod())
            if gain != 1 or not flat.all():
                self._sections[channel] = _IDENTITY if flat.all() else sos[~flat]
                self._gains[channel] = gain
        super().__init__(inputs, tuple(self._gains.items()), *self._sections.values())

    def __bool__(self) -> bool:
        return bool(self._sections)

    def _structures(self) -> list[Pass]:
        self._lanes: dict[int, list[Lane]] = {channel: [] for channel in self._sections}
        self._block_biquads: list[BlockBiquad] = []
        groups = adjacent_groups(list(self._sections), (LANES, 2, 1))
        return [each for group in groups for each in self._passes(group)]

    def _passes(self, group: range) -> Iterator[Pass]:
        done, needed = 0, max(len(self._sections[channel]) for channel in group)
        while done < needed:
            width = _width(needed - done, len(group), self.inputs)
            slots = width // len(group)
            table = zeros((TABLE_ROWS, width))
            table[B0] = 1
            lanes = lanes_of(table)
            for offset, channel in enumerate(group):
                sos = self._sections[channel][done : done + slots].copy()
                if 0 < len(sos) == len(self._sections[channel]) - done:
                    sos[-1, :3] *= self._gains[channel]
                columns = [(slots - 1 - slot) * len(group) + offset for slot in range(len(sos))]
                table[B0 : A2 + 1, columns] = np.delete(sos, 3, axis=1).T
                self._lanes[channel] += [lanes[column] for column in columns]
            yield self._pass(group, table)
            done += slots

    def _pass(self, group: range, table: Floats) -> Pass:
        if (width := table.shape[1]) > len(group):
            kernel = library().address(shaped("cascade_pass", width, len(group)))
            return Pass(group[0], len(group), table, kernel)
        self._block_biquads.append(biquad := block_biquad(table[B0 : A2 + 1].T))
        kernel = library().address(shaped("biquad_pass", len(group)))
        return Pass(group[0], len(group), table, kernel, biquad.address)

    def magnitudes(self) -> Floats:
        magnitudes = np.ones((self.inputs, len(PROBE_ANGLES)))
        for channel, sos in self._sections.items():
            magnitudes[channel] = np.abs(
                self._gains[channel] * section_responses(sos, PROBE_ANGLES).prod(0)
            )
        return magnitudes

    def settling_frames(self) -> float:
        radius = max(np.abs(section_poles(sos)).max() for sos in self._sections.values())
        return float(3 / (1 - radius))  # three time constants

    def inherit(self, old: Self, same_input: bool) -> list[Handover]:
        """A section that is only retuned goes on ringing, and need not settle after each move."""
        if not same_input:
            return []
        handovers: list[Handover] = []
        for channel in self._sections.keys() & old._sections.keys():
            if not old._gains[channel]:
                continue
            was, now = _matching_sections(old._sections[channel], self._sections[channel])
            ringing = _ringing(old._sections[channel])[was] / old._output_gains(channel)[was]
            bells = Bells.of(old._sections[channel][was]), Bells.of(self._sections[channel][now])
            ringing = conversions(*bells) @ ringing
            matrices = np.linalg.pinv(_ringing(self._sections[channel])[now]) @ ringing
            matrices *= self._output_gains(channel)[now].mT
            for i, j, matrix in zip(was, now, matrices, strict=True):
                handovers.append(
                    hand_over_lane(old._lanes[channel][i], self._lanes[channel][j], matrix)
                )
        return handovers

    def _output_gains(self, channel: int) -> Floats:
        """The scale of each section's x1 x2 y1 y2. The last section's y includes the plain gain."""
        gains = np.ones((len(self._sections[channel]), 1, STATE_ROWS))
        gains[-1, :, 2:] = self._gains[channel]
        return gains


def _width(sections: int, channels: int, stride: int) -> int:
    """How many lanes the next pass gets, for the `sections` that are left."""
    lanes = sections * channels
    if stride == channels and lanes <= MOST_BLOCK_LANES:
        return channels
    # In mono, one vector and a few block biquads are quicker than two vectors.
    reach = LANES + MOST_BLOCK_LANES if stride == 1 else LANES
    fits = lanes <= reach and (LANES, channels) in CASCADE_SHAPES
    return LANES if fits else 2 * LANES


def _ringing(sos: Floats) -> Floats:
    """For each section, what its state x1 x2 y1 y2 still adds to the next two outputs.

    Only this may be handed over, since past inputs that met new coefficients would thump.
    """
    _, b1, b2, _, a1, a2 = sos.T
    return np.moveaxis(np.array([[b1, b2, -a1, -a2], [b2, 0 * b2, -a2, 0 * a2]]), 2, 0)


def _matching_sections(before: Floats, after: Floats) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The indices of old and new sections so alike that one's state is harmless in the other.

    State that meets distant poles, or much more gain after it, rings far louder than the sound.
    Starting from silence is always safe, so everything else does.
    """
    count = min(len(before), len(after))
    old_poles, new_poles = section_poles(before), section_poles(after)
    # Sections line up from the front as far as they agree, and then from the back.
    agree = np.append((old_poles[:count] == new_poles[:count]).all(axis=1), False)
    front = np.arange(count) < agree.argmin()
    old = np.arange(count) + np.where(front, 0, len(before) - count)
    new = np.arange(count) + np.where(front, 0, len(after) - count)

    reach = np.minimum(np.abs(1 - new_poles[new]), np.abs(1 + new_poles[new]))
    near = (np.abs(new_poles[new] - old_poles[old]) <= reach / 2).all(axis=1)
    near |= are_near(Bells.of(before[old]), Bells.of(after[new]))
    old_gain, new_gain = _gain_onwards(before), _gain_onwards(after)
    safe = (new_gain[new] <= 4 * old_gain[old]) & (new_gain[new + 1] <= 4 * old_gain[old + 1])
    return old[near & safe], new[near & safe]


def _gain_onwards(sos: Floats) -> Floats:
    """The peak gain from each section's input to the end, and 1 for the end itself."""
    with np.errstate(all="ignore"):
        onwards = np.cumprod(np.abs(section_responses(sos[::-1], PROBE_ANGLES)), axis=0)
    return np.append(onwards.max(axis=1)[::-1], 1.0)
