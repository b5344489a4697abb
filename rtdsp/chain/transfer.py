"""The transfer function of one stage at one rate: coefficients, poles and zeros."""

import functools
from dataclasses import dataclass
from typing import assert_never

import numpy as np

from rtdsp.arrays import Complexes, Floats
from rtdsp.chain.circuit import Circuit
from rtdsp.chain.response import measure
from rtdsp.chain.stage import SectionStage, Stage
from rtdsp.chain.stages.small import Average
from rtdsp.chain.steps import Cascade, Convolution, DelayLine, Matrix, NonlinearStep, Parallel
from rtdsp.design.core.measure import Probe, revealing_angles
from rtdsp.design.core.pairing import to_sections
from rtdsp.design.core.roots import Roots, roots_of_sections
from rtdsp.design.core.sections import is_stable, section, section_poles, section_responses, stack
from rtdsp.design.eq.bank import as_cascade
from rtdsp.errors import StageError, UnstableError

# The time that factoring takes grows with the cube of the length.
MAX_FACTORED_TAPS = 513
# A delay is written out as taps. This is past the longest one at the highest rate of audio.
_MAX_DELAY = 1 << 23


@dataclass(frozen=True, eq=False)
class Transfer:
    """H(z) as the engine runs it: `taps`, which hold any delay too, and `sos`.

    Without an FIR part, `taps` is a single 1.
    """

    stage: Stage
    rate: float
    taps: Floats
    sos: Floats
    notices: tuple[str, ...]

    @functools.cached_property
    def b(self) -> Floats:
        return _trimmed(functools.reduce(np.convolve, self.sos[:, :3], self.taps))

    @functools.cached_property
    def a(self) -> Floats:
        return _trimmed(functools.reduce(np.convolve, self.sos[:, 3:], np.ones(1)))

    @property
    def order(self) -> int:
        # Counted by section, since the ends of the expanded polynomials can underflow.
        top, bottom = (
            sum(len(_trimmed(row)) - 1 for row in half) for half in np.hsplit(self.sos, 2)
        )
        return max(top + len(_trimmed(self.taps)) - 1, bottom)

    @property
    def stable(self) -> bool:
        return is_stable(self.sos)

    @functools.cached_property
    def sections(self) -> Floats | None:
        """The whole filter as sections, or None if the taps are too many to factor faithfully."""
        if len(self.taps) > MAX_FACTORED_TAPS:
            return None
        if len(self.taps) == 1:
            return self.sos
        if isinstance(self.stage, Average):
            return self.stage._sections(self.rate, lambda notice: None)
        factored = _factored(self.taps)
        return None if factored is None else np.vstack([factored, self.sos])

    def magnitude(self, angles: Floats) -> Floats:
        undelayed = self.taps[(self.taps != 0).argmax() :]
        circuit = Circuit(2 * np.pi, 1, [Convolution((0,), undelayed[np.newaxis])])
        with np.errstate(all="ignore"):
            recursive = np.abs(section_responses(self.sos, angles)).prod(axis=0)
            return np.asarray(np.abs(measure(circuit, angles.clip(0, np.pi)).values[0]) * recursive)

    def probe(self) -> Probe:
        # Equalizers with many bands have many gentle roots, which the plain grid resolves.
        zeros = roots_of_sections(self.sos).zeros
        roots = np.append(section_poles(self.sos), zeros) if len(self.sos) <= 256 else zeros[:0]
        return Probe(self.magnitude, revealing_angles(roots))


def has_transfer(stage: Stage | type[Stage]) -> bool:
    return stage._linear and stage.type != "mix"


def transfer(stage: Stage, rate: float) -> Transfer:
    """What `stage` does to a channel that it works on, stable or not, enabled or not."""
    if not has_transfer(stage):
        reason = "joins channels" if stage._linear else "is not linear"
        raise StageError(
            f"it {reason}, so it has no H(z); 'rtdsp response' and 'rtdsp plot' "
            "show what it does in a chain"
        )
    circuit = Circuit(rate, 1)
    try:
        stage._realize(circuit, (0,), circuit.notices.append)
    except UnstableError:
        if not isinstance(stage, SectionStage):
            raise
        circuit.add(Cascade((0,), stage._sections(rate, lambda notice: None)))
    taps, sos = np.ones(1), stack([])
    for step in circuit.steps:
        match step:
            case Cascade():
                sos = np.vstack([sos, step.sos])
            case Parallel():
                sos = np.vstack([sos, as_cascade(step.bands, step.gains)])
            case Convolution():
                taps = np.convolve(taps, step.taps[0])
            case DelayLine():
                if step.frames > _MAX_DELAY:
                    raise StageError(
                        f"H(z) is written out for delays of up to {_MAX_DELAY:,} samples, "
                        f"not {step.frames:,}; give a shorter delay or a lower rate"
                    )
                taps = np.pad(taps, (step.frames, 0))
            case Matrix() | NonlinearStep():
                raise AssertionError(f"{stage.type} is no plain filter, and must say so")
            case _:
                assert_never(step)
    if len(taps) == 1 and (taps[0] != 1 or not len(sos)):
        taps, sos = np.ones(1), np.vstack([stack([section([taps[0]], [1])]), sos])
    return Transfer(stage, rate, taps, sos, tuple(circuit.notices))


def poles_and_zeros(
    stage: Stage, rate: float, most_taps: int = 257
) -> tuple[Complexes, Complexes] | None:
    """A stage's poles, then its zeros, in the z plane; those at the origin too.

    None for a stage with no H(z), or an FIR that has over `most_taps` or cannot be factored.
    """
    if not has_transfer(stage):
        return None
    found = transfer(stage, rate)
    if len(found.taps) > most_taps or found.sections is None:
        return None
    roots = roots_of_sections(found.sections)
    return roots.poles, roots.zeros


def _trimmed(coefficients: Floats) -> Floats:
    return coefficients[: np.flatnonzero(coefficients).max(initial=0) + 1]


def _factored(taps: Floats) -> Floats | None:
    # Taps that are zero but for rounding, as at the ends of a sinc, would wreck the other roots.
    cleaned = _trimmed(np.where(np.abs(taps) > 1e-14 * np.abs(taps).max(), taps, 0))
    if not cleaned.any():
        return stack([(0, 0, 0, 1, 0, 0)])
    sos = to_sections(Roots.from_polynomials(cleaned, np.eye(1, len(cleaned))[0]))
    wanted = np.fft.rfft(taps, 2 * len(taps))
    got = section_responses(sos, np.linspace(0, np.pi, len(wanted))).prod(axis=0)
    return sos if np.abs(got - wanted).max() <= 1e-7 * np.abs(wanted).max() else None
