import cmath
import math
from collections.abc import Sequence

from rtdsp.arrays import Floats
from rtdsp.chain.kinds import SWITCH, Kind, ListOf, Number
from rtdsp.chain.stage import Notify, SectionStage, key
from rtdsp.design.core.measure import Probe
from rtdsp.design.core.pairing import to_sections
from rtdsp.design.core.roots import Roots
from rtdsp.errors import StageError
from rtdsp.text import quoted

_RADIUS = Number(0, 1000)
_DEGREES = Number(-360, 360)


class _Root(Kind):
    """Held as the text radius@degrees. From Python, a complex number will do too."""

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
        """As placed, before normalizing."""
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
