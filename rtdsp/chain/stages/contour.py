from rtdsp.arrays import Floats, from_db
from rtdsp.chain.kinds import SWITCH, Number
from rtdsp.chain.stage import Notify, SectionStage, key
from rtdsp.design.eq.contour import LOUDEST_PHON, QUIETEST_PHON, compensation
from rtdsp.errors import StageError


class Contour(SectionStage):
    """Gives back the bass and treble that the ear loses in quiet listening, by ISO 226."""

    type = "contour"
    example = "volume=-20"

    volume: float = key(
        Number(-120, 24, "dB"), "how loud you listen, relative to the reference", default=0.0
    )
    reference: float = key(
        Number(40, LOUDEST_PHON, "phon"), "the level at which the sound is right", default=80.0
    )
    attenuate: bool = key(SWITCH, "true also applies the volume itself", default=False)
    follow: bool = key(SWITCH, "true adds the desktop's volume, under --system", default=False)

    def _check(self) -> None:
        if self.follow and self.attenuate:
            raise StageError("the desktop applies its own volume; give follow or attenuate")

    @property
    def _phon(self) -> float:
        return min(max(self.reference + self.volume, QUIETEST_PHON), LOUDEST_PHON)

    def _sections(self, rate: float, notify: Notify) -> Floats:
        asked, phon = self.reference + self.volume, self._phon
        if phon != asked:
            notify(f"the contours end at {phon:g} phon, so that one stands in for {asked:g}")
        sos = compensation(self.reference, phon, rate)
        if self.attenuate:
            sos[0, :3] *= from_db(self.volume)
        return sos
