"""Digital filters that are given as they are: by their coefficients, or by poles and zeros."""

import cmath
import math
from collections.abc import Sequence

import numpy as np

from rtdsp.arrays import Floats
from rtdsp.chain.circuit import Circuit
from rtdsp.chain.kinds import FREQUENCY, SWITCH, Kind, ListOf, Number
from rtdsp.chain.stage import Notify, SectionStage, key
from rtdsp.chain.steps import Cascade, Convolution
from rtdsp.design.core.measure import Probe
from rtdsp.design.core.pairing import to_sections
from rtdsp.design.core.roots import Roots
from rtdsp.design.core.section_form import carry_over, largest_difference
from rtdsp.design.core.sections import factor, require_stable, section, stack
from rtdsp.errors import StageError
from rtdsp.text import quoted

# Past this many terms, the roots of a numerator no longer give it back exactly.
_LONGEST_FACTORED = 17
_LARGEST_DIFFERENCE_DB = 3
_COEFFICIENT = Number(-1e30, 1e30)
_RADIUS = Number(0, 1000)
_DEGREES = Number(-360, 360)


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


class _Root(Kind):
    """A pole or zero, stored as the text radius@degrees. Python may give a complex number."""

    def read(self, value: object) -> str:
        parts: Sequence[object] = str(value).removesuffix("°").split("@")
        if isinstance(value, complex):
            parts = abs(value), math.degrees(cmath.phase(value))
        if len(parts) != 2:
            raise StageError(f"{quoted(value)} is not {self.describe()}")
        return f"{_RADIUS.spell(_RADIUS.read(parts[0]))}@{_DEGREES.spell(_DEGREES.read(parts[1]))}"

    def describe(self) -> str:
        return "radius@degrees, as in 0.95@30"


_ROOTS = ListOf(_Root(), 64)


class Polezero(SectionStage):
    """Poles and zeros placed by hand; each one off the real axis brings its conjugate."""

    type = "polezero"
    example = "poles=0.98@10 zeros=1@0,1@180"

    poles: Sequence[str | complex] | None = key(_ROOTS, "each a factor 1/(1 - p/z)", default=None)
    zeros: Sequence[str | complex] | None = key(_ROOTS, "each a factor (1 - p/z)", default=None)
    normalize: bool = key(SWITCH, "makes the peak gain 1", default=True)

    def _check(self) -> None:
        if not (self.poles or self.zeros):
            raise StageError(f"give poles, zeros or both, as in: {self.type} {self.example}")

    def _roots(self) -> Roots:
        """The roots as the user placed them, before the gain is normalized."""
        return Roots.undelayed(_with_conjugates(self.zeros), _with_conjugates(self.poles))

    def _scale(self) -> float:
        placed = self._roots()
        # A pole on the unit circle has no peak to scale by.
        if not self.normalize or any(math.isclose(abs(pole), 1) for pole in placed.poles):
            return 1.0
        return 1 / Probe.of(placed).highest()[1]

    def _sections(self, rate: float, notify: Notify) -> Floats:
        return to_sections(self._roots().scaled(self._scale()))


def _with_conjugates(roots: Sequence[str | complex] | None) -> list[complex]:
    found: list[complex] = []
    for text in roots or ():
        radius, degrees = map(float, str(text).split("@"))
        root = cmath.rect(radius, math.radians(degrees))
        found += [root, root.conjugate()] if degrees % 180 else [root.real]
    return found
