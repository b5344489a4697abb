"""The chain that is being drawn, and what its panels share."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from rtdsp.arrays import Complexes, Floats
from rtdsp.chain.chain import Chain, realize
from rtdsp.chain.circuit import Circuit
from rtdsp.chain.metered import Metered, metered_stages
from rtdsp.chain.response import Response, measure
from rtdsp.chain.stage import Notify
from rtdsp.chain.steps import Matrix
from rtdsp.design.core.measure import revealing_angles
from rtdsp.design.core.roots import roots_of_sections
from rtdsp.design.core.sections import section_poles
from rtdsp.errors import UsageError
from rtdsp.plots.model import Axis
from rtdsp.text import counted, plain

_MOST_SAMPLES = 1 << 23
_MOST_TRACED_SECTIONS = 128  # With more, the grid of frequencies is not refined near roots.
_LONGEST_TITLE = 90


@dataclass(frozen=True)
class Subject:
    chain: Chain
    rate: float
    channels: int | None = None
    span: tuple[float, float] | None = None  # the frequency range to show, in Hz
    lowest: float = math.inf  # a frequency that must be in view, unless `span` is given

    @functools.cached_property
    def circuit(self) -> Circuit:
        return realize(self.chain, self.rate, self.channels)

    @functools.cached_property
    def metered(self) -> list[Metered]:
        return metered_stages(self.chain, self.rate, self.circuit.inputs)

    @property
    def title(self) -> str:
        text = self.chain.name or "  |  ".join(map(str, self.chain)) or "An empty chain"
        if len(text) > _LONGEST_TITLE and not self.chain.name and len(self.chain) > 1:
            text = counted(len(self.chain), "stage")
        cut = text if len(text) <= _LONGEST_TITLE else f"{text[:_LONGEST_TITLE]}..."
        return f"{plain(cut)}, at {self.rate:.12g} Hz"

    @functools.cached_property
    def frequency_axis(self) -> Axis:
        """The frequency axis. It starts at 20 Hz at audio rates, or well below any lower pole."""
        top = self.rate / 2
        if self.span:
            if self.span[1] > top:
                raise UsageError(
                    f"a rate of {self.rate:g} Hz ends at {top:g} Hz, so the range cannot reach "
                    f"{self.span[1]:g} Hz; lower it, or raise the rate"
                )
            return Axis("Frequency (Hz)", *self.span, log=True)
        corners = np.abs(np.log(self._poles[self._poles != 0])) * top / math.pi
        low = min(20, top / 200, self.lowest / 1.5, max(corners.min(initial=top) / 2.5, top / 1e6))
        return Axis(
            "Frequency (Hz)", 10 ** math.floor(math.log10(low)) if low < 20 else 20, top, True
        )

    @functools.cached_property
    def response(self) -> Response:
        """The chain's response, on a grid that is finer wherever a pole or a zero is near."""
        axis, hz = self.frequency_axis, np.zeros(0)
        if len(self.circuit.sections) <= _MOST_TRACED_SECTIONS:
            roots = np.append(self._poles, roots_of_sections(self.circuit.sections).zeros)
            hz = revealing_angles(roots) * self.rate / (2 * math.pi)
        hz = np.union1d(
            np.geomspace(axis.low, axis.high, 2000), hz[(hz > axis.low) & (hz < axis.high)]
        )
        return measure(self.circuit, hz)

    def without_latency(self, values: Complexes, hz: Floats) -> Complexes:
        return values * np.exp(2j * np.pi * hz * self.circuit.latency / self.rate)

    @functools.cached_property
    def outputs(self) -> list[tuple[int, str]]:
        """An index and a label for each group of outputs that have the same response."""
        values = self.response.values
        groups: dict[int, list[str]] = {}
        for channel, row in enumerate(values):
            first = next(k for k in [*groups, channel] if np.allclose(values[k], row, 1e-9, 0))
            groups.setdefault(first, []).append(str(channel + 1))
        if len(groups) == 1:
            return [(0, "")]
        return [
            (first, f"channel {names[0]}" if len(names) == 1 else f"channels {', '.join(names)}")
            for first, names in groups.items()
        ]

    def ringing_frames(self, notify: Notify) -> int:
        """Returns how many frames an impulse takes to die away, up to a limit."""
        frames = sum(step.tail for step in self.circuit.steps if not isinstance(step, Matrix))
        time_constants = -1 / np.log(np.abs(self._poles).clip(0.1, None))
        # Poles in series ring for longer than the slowest of them alone.
        decay = 14 * time_constants.max(initial=0) + 2 * time_constants.sum()
        frames += math.ceil(decay) + 64
        most = self.circuit.latency + _MOST_SAMPLES // max(
            self.circuit.inputs, self.circuit.outputs, 2
        )
        if frames > 2 * most:
            notify(
                f"the chain still rings after {most / self.rate:.3g} s, where this stops waiting"
            )
        return min(frames, most)

    @property
    def _poles(self) -> Complexes:
        return section_poles(self.circuit.sections).ravel()
