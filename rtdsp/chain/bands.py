"""The stages of a chain that are a parametric equalizer's bands. They are counted from 1."""

import contextlib
import math
from dataclasses import dataclass
from typing import Any

from rtdsp.chain.chain import Chain
from rtdsp.chain.stage import Stage
from rtdsp.chain.stages import STAGE_TYPES
from rtdsp.chain.stages.biquads import CookbookStage, Matchable
from rtdsp.chain.stages.classical import Classical, Highpass, Lowpass
from rtdsp.design.eq.cookbook import BUTTERWORTH_Q
from rtdsp.errors import StageError, UsageError
from rtdsp.rates import DEFAULT_RATE
from rtdsp.text import counted, quoted

BAND_TYPES = (
    *("peak", "lowshelf", "highshelf", "notch"),
    *("highpass", "lowpass", "bandpass", "bandstop", "allpass"),
)
# The Q of these is a resonance at the corner, and not a width.
_CORNERS = ("lowshelf", "highshelf", "highpass", "lowpass")


@dataclass(frozen=True)
class EqBand:
    position: int  # in the chain
    stage: CookbookStage | Classical

    @property
    def freq(self) -> float:
        return self.stage.freq or math.sqrt(math.prod(self.edges))

    @property
    def edges(self) -> tuple[float, ...]:
        """The edges of a band-pass or band-stop that was given by its edges; otherwise empty."""
        stage = self.stage
        return stage._edges() if isinstance(stage, Classical) and not stage.freq else ()

    @property
    def gain(self) -> float | None:
        return self.stage.gain if isinstance(self.stage, Matchable) else None

    @property
    def order(self) -> int | None:
        return self.stage.order if isinstance(self.stage, Highpass | Lowpass) else None

    @property
    def has_corner(self) -> bool:
        return self.stage.type in _CORNERS

    def q(self, rate: float = DEFAULT_RATE) -> float | None:
        """The band's Q, however its width was given. Only a biquad or a band with edges has one."""
        stage = self.stage
        if isinstance(stage, CookbookStage):
            with contextlib.suppress(StageError):  # octaves that are out of this rate's reach
                return stage._q(rate)
            return None
        if self.edges:
            return self.freq / (self.edges[1] - self.edges[0])
        is_biquad = (stage.order, stage.family, stage.method) == (2, "butterworth", "bilinear")
        return stage.q or (BUTTERWORTH_Q if is_biquad else None)


def read_bands(chain: Chain) -> list[EqBand]:
    return [
        EqBand(at, stage)
        for at, stage in enumerate(chain)
        if isinstance(stage, CookbookStage | Classical)
    ]


def band_at(chain: Chain, number: int) -> EqBand:
    bands = read_bands(chain)
    if not 0 < number <= len(bands):
        raise UsageError(
            f"the chain has {counted(len(bands), 'parametric band')}, so no number {number}"
        )
    return bands[number - 1]


def with_stage(chain: Chain, band: EqBand, stage: Stage) -> Chain:
    return chain.with_stages(stage if at == band.position else old for at, old in enumerate(chain))


def with_value(chain: Chain, number: int, key: str, value: Any) -> Chain:
    """Sets `type` or a key of one band. A key that rivals it, as `octaves` does `q`, goes."""
    band = band_at(chain, number)
    if key == "type":
        return with_stage(chain, band, retyped(band, value))
    names = {each.name for each in band.stage.keys()}  # noqa: SIM118
    if key not in names or (key == "order" and band.order is None):
        raise UsageError(f"band {number} ({band.stage.type}) has no setting {quoted(key)}")
    changes = {key: value}
    if band.edges and key == "freq":
        changes = _edges(value, band.q() or 1)
    elif band.edges and key == "q":
        changes = _edges(band.freq, value)
    elif key == "q":
        changes |= dict.fromkeys(names & {"octaves", "slope"})
    elif key == "order" and value != band.order:
        changes["q"] = None
    return with_stage(chain, band, band.stage.replace(**changes))


def retyped(band: EqBand, type: str) -> Stage:
    """The band as another type, with the values that suit that type."""
    old, new = band.stage, STAGE_TYPES[type]
    if type == old.type:
        return old
    values: dict[str, object] = {"channels": old.channels, "enabled": old.enabled}
    values["freq"] = old.freq or rounded(band.freq, 5)
    if issubclass(new, Matchable):
        values |= {"gain": band.gain or 0, "matched": isinstance(old, Matchable) and old.matched}
    if type not in _CORNERS:  # A notch's Q would make a high-pass resonate by 30 dB.
        values["q"] = rounded(band.q() or BUTTERWORTH_Q, 4)
    return new(**values)


def rounded(value: float, digits: int) -> float:
    """Rounds to significant digits, since people read and edit what is saved."""
    return float(f"{value:.{digits}g}")


def _edges(freq: float, q: float) -> dict[str, float]:
    spread = math.exp(math.asinh(1 / (2 * q)))
    return {"low": rounded(freq / spread, 6), "high": rounded(freq * spread, 6)}
