from collections.abc import Sequence

import numpy as np

from rtdsp.arrays import Floats
from rtdsp.chain.circuit import Circuit
from rtdsp.chain.kinds import COEFFICIENT, FREQUENCY, ListOf
from rtdsp.chain.stage import Notify, SectionStage, key
from rtdsp.chain.steps import Cascade, Convolution
from rtdsp.design.sections import factor, require_stable, section, stack
from rtdsp.errors import StageError

# Past this many terms, the roots of a numerator no longer give it back exactly.
_LONGEST_FACTORED = 17


class Coefficients(SectionStage):
    """Any difference equation, with SciPy's signs."""

    type = "coefficients"
    example = "b=0.2,0.4 a=1,-0.5"

    b: Sequence[float] | None = key(
        ListOf(COEFFICIENT, 1025), "the numerator, in rising powers of 1/z", default=None
    )
    a: Sequence[float] | None = key(
        ListOf(COEFFICIENT, 65), "the denominator; 1 when absent", default=None
    )
    sos: Sequence[Sequence[float]] | None = key(
        ListOf(ListOf(COEFFICIENT, 6, 6), 4096),
        "in place of b and a: rows of b0,b1,b2,a0,a1,a2",
        default=None,
    )
    rate: float | None = key(FREQUENCY, "the sample rate that they were made for", default=None)

    def _check(self) -> None:
        self._exactly_one("b", "sos")
        self._at_most_one("a", "sos")
        leading = [row[3] for row in self.sos] if self.sos else (self.a or [1])[:1]
        if 0 in leading:
            raise StageError("a0 is 0, so the output is undefined; it is usually 1")

    def _sections(self, rate: float, notify: Notify) -> Floats:
        self._check_rate(rate)
        if self.b is not None:
            return factor(self.b, self.a or [1.0])
        return stack([section(row[:3], row[3:]) for row in self.sos or ()])

    def _realize(self, circuit: Circuit, channels: tuple[int, ...], notify: Notify) -> None:
        if self.b is None or len(self.b) <= _LONGEST_FACTORED:
            super()._realize(circuit, channels, notify)
            return
        self._check_rate(circuit.rate)
        feedback = factor([1.0], self.a or [1.0])
        require_stable(feedback)
        circuit.steps += [Convolution(channels, np.array([self.b])), Cascade(channels, feedback)]

    def _check_rate(self, rate: float) -> None:
        if self.rate not in (None, rate):
            raise StageError(
                f"they were made for {self.rate:g} Hz and would sound wrong at {rate:g} Hz; "
                f"run at {self.rate:g} Hz, or design them again"
            )
