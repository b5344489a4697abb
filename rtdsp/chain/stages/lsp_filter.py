from rtdsp.arrays import Floats
from rtdsp.chain.kinds import FREQUENCY, GAIN, Choice, Number
from rtdsp.chain.stage import Notify, SectionStage, key
from rtdsp.design.compat import lsp


class LspFilter(SectionStage):
    """A band of LSP's equalizer, as in EasyEffects."""

    type = "lsp-filter"
    example = "shape=bell freq=1000 gain=6 q=2 family=bwc slope=2"
    _for_compatibility = True

    shape: str = key(Choice(lsp.SHAPES), "the kind of band")
    freq: float = key(FREQUENCY, "the center, or the edge")
    gain: float = key(GAIN, "of a bell, shelf, resonance or ladder", default=0.0)
    q: float = key(Number(0, 100), "LSP's own measure; higher is sharper", default=0.0)
    octaves: float = key(Number(0, 12), "the width of a bandpass or ladder", default=4.0)
    family: str = key(Choice(lsp.FAMILIES), "the kind of response", default="rlc")
    slope: int = key(Number(1, 32, whole=True), "multiplies the steepness", default=1)
    method: str = key(Choice(("bilinear", "matched")), "how s becomes z", default="bilinear")

    @property
    def _design(self) -> lsp.Filter:
        tuning = self.slope, self.gain, self.q, self.octaves
        return lsp.Filter(self.shape, self.freq, self.family, *tuning, self.method == "matched")

    def _sections(self, rate: float, notify: Notify) -> Floats:
        if self.freq > (highest := lsp.HIGHEST_FRACTION * rate):
            notify(f"moved down to {highest:g} Hz, as LSP does at a rate of {rate:g} Hz")
        return self._design.sections(rate)
