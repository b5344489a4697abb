from collections.abc import Sequence

from rtdsp.arrays import Floats
from rtdsp.chain.kinds import FREQUENCY, Choice, ListOf
from rtdsp.chain.stage import Notify, SectionStage, key
from rtdsp.chain.stages.classical import ATTENUATION, FAMILY, METHOD, RIPPLE
from rtdsp.design.classical.recipe import check_method, check_tolerances
from rtdsp.design.classical.specification import Estimate, Specification, Verdict
from rtdsp.design.core.pairing import to_sections
from rtdsp.design.core.roots import Roots

_EDGES = ListOf(FREQUENCY, 2)


class Spec(SectionStage):
    """The lowest-order filter that meets given edges, ripple and attenuation."""

    type = "spec"
    example = "passband=3000 stopband=4000 ripple=0.5 attenuation=60 family=elliptic"

    passband: float | Sequence[float] = key(_EDGES, "its edge, or two for a band filter")
    stopband: float | Sequence[float] = key(_EDGES, "its edge, or two for a band filter")
    ripple: float = key(RIPPLE, "the most that the passband may lose")
    attenuation: float = key(ATTENUATION, "the least that the stopband must lose")
    family: str = key(FAMILY, "the kind of response", default="butterworth")
    method: str = key(METHOD, "how s becomes z", default="bilinear")
    match: str = key(
        Choice(("passband", "stopband")),
        "which edge is met exactly; the other gets the margin",
        default="passband",
    )

    def _check(self) -> None:
        check_tolerances(self.ripple, self.attenuation)
        check_method(self._specification().shape, self.method)

    def _specification(self) -> Specification:
        edges = _EDGES.read(self.passband), _EDGES.read(self.stopband)
        return Specification(*edges, self.ripple, self.attenuation)

    def _estimate(self, rate: float) -> Estimate:
        return self._specification().estimate(self.family, self.method, rate)

    def _verdicts(self, rate: float) -> list[Verdict]:
        return self._specification().check(self._digital(rate), rate)

    def _digital(self, rate: float) -> Roots:
        return self._estimate(rate).recipes[self.match].digital()

    def _idle_above_nyquist(self, rate: float) -> bool:
        wanted = self._specification()
        return wanted.shape in ("lowpass", "bandstop") and wanted.stopband[0] >= rate / 2

    def _sections(self, rate: float, notify: Notify) -> Floats:
        digital = self._digital(rate)
        verdicts = self._specification().check(digital, rate)
        worst = min(verdicts, key=lambda verdict: verdict.margin_db)
        if not worst.met:
            remedy = "" if self.method == "bilinear" else "; method=bilinear would meet it"
            notify(
                f"the digital filter misses its {worst.band.name} "
                f"by {-worst.margin_db:.3g} dB at {worst.worst_hz:.6g} Hz{remedy}"
            )
        return to_sections(digital)
