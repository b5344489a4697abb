from collections.abc import Sequence

import numpy as np

from rtdsp.arrays import Floats
from rtdsp.chain.circuit import Circuit
from rtdsp.chain.kinds import FREQUENCY, ListOf, Number
from rtdsp.chain.stage import Notify, SectionStage, key
from rtdsp.chain.steps import Cascade, Convolution
from rtdsp.design.core.section_form import carry_over, largest_difference
from rtdsp.design.core.sections import factor, require_stable, section, stack
from rtdsp.errors import StageError

# Past this many terms, the roots of a numerator no longer give it back exactly.
_LONGEST_FACTORED = 17
_LARGEST_DIFFERENCE_DB = 3
_COEFFICIENT = Number(-1e30, 1e30)


class Coefficients(SectionStage):
    """Any difference equation, with SciPy's signs."""

    type = "coefficients"
    example = "b=0.2,0.4 a=1,-0.5"

    b: Sequence[float] | None = key(
        ListOf(_COEFFICIENT, 1025), "the numerator, in rising powers of 1/z", default=None
    )
    a: Sequence[float] | None = key(
        ListOf(_COEFFICIENT, 65), "the denominator; 1 when absent", default=None
    )
    sos: Sequence[Sequence[float]] | None = key(
        ListOf(ListOf(_COEFFICIENT, 6, 6), 4096),
        "in place of b and a: rows of b0,b1,b2,a0,a1,a2",
        default=None,
    )
    rate: float | None = key(
        FREQUENCY,
        "the sample rate that they were made for; they are carried over to others",
        default=None,
    )

    def _check(self) -> None:
        self._exactly_one("b", "sos")
        self._at_most_one("a", "sos")
        leading = [row[3] for row in self.sos] if self.sos else (self.a or [1])[:1]
        if 0 in leading:
            raise StageError("a0 is 0, so the output is undefined; it is usually 1")

    def _sections(self, rate: float, notify: Notify) -> Floats:
        if self.b is not None:
            sos = factor(self.b, self.a or [1.0])
        else:
            sos = stack([section(row[:3], row[3:]) for row in self.sos or ()])
        if self.rate is None or self.rate == rate:
            return sos
        require_stable(sos)
        moved = carry_over(sos, self.rate, rate)
        db, hz = largest_difference(sos, self.rate, moved, rate)
        if not db <= _LARGEST_DIFFERENCE_DB:
            raise self._wrong_rate(rate, f"be {db:.1f} dB off near {hz:.0f} Hz")
        where = f", near {hz:.0f} Hz" if db >= 0.005 else ""
        notify(
            f"carried over from {self.rate:g} to {rate:g} Hz; "
            f"the gain differs by at most {db:.2f} dB{where}"
        )
        return moved

    def _realize(self, circuit: Circuit, channels: tuple[int, ...], notify: Notify) -> None:
        if self.b is None or len(self.b) <= _LONGEST_FACTORED:
            super()._realize(circuit, channels, notify)
            return
        if self.rate not in (None, circuit.rate):
            raise self._wrong_rate(circuit.rate, "sound wrong")
        feedback = factor([1.0], self.a or [1.0])
        require_stable(feedback)
        circuit.add(Convolution(channels, np.array([self.b])))
        circuit.add(Cascade(channels, feedback))

    def _wrong_rate(self, rate: float, effect: str) -> StageError:
        return StageError(
            f"they were made for {self.rate:g} Hz, and at {rate:g} Hz would {effect}; "
            f"run at {self.rate:g} Hz, or design them again"
        )
