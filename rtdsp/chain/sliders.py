"""The stages that the sliders drive: a `bank` or `graphic`, and the preamp at the chain's head."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rtdsp.arrays import to_db
from rtdsp.chain.chain import Chain
from rtdsp.chain.stages.equalizers import SLIDER_DB, Bank, Graphic
from rtdsp.chain.stages.routing import Gain
from rtdsp.design.eq.graphic import STANDARD_CENTERS
from rtdsp.errors import StageError
from rtdsp.text import counted


@dataclass(frozen=True)
class Sliders:
    centers: tuple[float, ...]
    gains: tuple[float, ...]  # dB
    exact: bool


def find_sliders(chain: Chain) -> int | None:
    """The position of the first equalizer stage."""
    return next((i for i, stage in enumerate(chain) if isinstance(stage, Bank | Graphic)), None)


def read_sliders(chain: Chain) -> Sliders:
    """The chain's sliders, or seven flat ones. Linear gains stop at the ends of their travel."""
    stage = _equalizer(chain)
    if isinstance(stage, Graphic):
        return Sliders(tuple(stage._centers()), tuple(stage.gains), exact=True)
    levels = to_db(np.maximum(1 + np.array(stage._weights()), 0)).clip(-SLIDER_DB, SLIDER_DB)
    return Sliders(tuple(stage.centers), tuple(stage.gains or levels.tolist()), exact=False)


def with_gains(chain: Chain, gains: Sequence[float], exact: bool = False) -> Chain:
    """Sets the chain's own sliders, in dB, or adds some. A `graphic` stays one.

    Exact sliders take any standard number of gains, and move to the standard centers for it.
    """
    stage, sliders = _equalizer(chain), read_sliders(chain)
    exact = exact or sliders.exact
    same_bands = len(gains) == len(sliders.centers)
    if not same_bands and not (exact and len(gains) in STANDARD_CENTERS):
        other = "use 7, 10, 15 or 31" if exact else "add --exact for 7, 10, 15 or 31"
        raise StageError(
            f"{counted(len(gains), 'gain')} cannot set {counted(len(sliders.centers), 'slider')}; "
            f"give one for each, or {other} standard bands"
        )
    if not exact:
        return _with_equalizer(chain, stage.replace(gains=gains, linear_gains=None, enabled=True))
    centers = _unless_standard(sliders.centers) if same_bands else None
    return _with_equalizer(chain, Graphic(gains=gains, centers=centers, channels=stage.channels))


def with_exact(chain: Chain, exact: bool) -> Chain:
    """Makes the sliders a `graphic` or a `bank`, with the same gains and centers."""
    stage, sliders = _equalizer(chain), read_sliders(chain)
    if exact == sliders.exact:
        return chain
    centers, gains = sliders.centers, sliders.gains
    switched = (
        Graphic(gains=gains, centers=_unless_standard(centers))
        if exact
        else Bank(gains=gains, centers=centers, bandwidths=_bandwidths(centers))
    )
    return _with_equalizer(chain, switched.replace(channels=stage.channels, enabled=stage.enabled))


def _equalizer(chain: Chain) -> Bank | Graphic:
    return next((stage for stage in chain if isinstance(stage, Bank | Graphic)), Bank())


def _with_equalizer(chain: Chain, stage: Bank | Graphic) -> Chain:
    position = find_sliders(chain)
    if position is None:
        return chain.with_stages([*chain, stage])
    return chain.with_stages([*chain.stages[:position], stage, *chain.stages[position + 1 :]])


def _unless_standard(centers: tuple[float, ...]) -> tuple[float, ...] | None:
    return None if centers == STANDARD_CENTERS.get(len(centers)) else centers


def _bandwidths(centers: tuple[float, ...]) -> list[float] | None:
    """Bands closer than an octave are narrowed to match, or they would pile up."""
    octaves = np.log2(max(centers) / min(centers)) / max(len(centers) - 1, 1)
    if not 0 < octaves < 0.95:
        return None
    return [float(f"{center * octaves / 2:.3g}") for center in centers]


def read_preamp(chain: Chain) -> float:
    """The preamp is a plain gain on every channel. Returns its dB, or 0 if there is none."""
    stage = _preamp(chain)
    return stage.db if stage else 0.0


def with_preamp(chain: Chain, db: float) -> Chain:
    rest = chain.stages[1:] if _preamp(chain) else chain.stages
    return chain.with_stages([Gain(db=db), *rest] if db else rest)


def _preamp(chain: Chain) -> Gain | None:
    first = next(iter(chain), None)
    return first if isinstance(first, Gain) and first == Gain(db=first.db) else None
