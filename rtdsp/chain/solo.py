"""Listening to one band alone: the chain, and after it a filter that passes that band's range.

The rest of the chain stays, since it may be what protects a tweeter or holds the level.
"""

from rtdsp.chain.bands import EqBand, band_at, with_stage
from rtdsp.chain.chain import Chain
from rtdsp.chain.curve import curve
from rtdsp.chain.stage import Stage
from rtdsp.chain.stages.classical import Bandpass, Highpass, Lowpass
from rtdsp.chain.stages.routing import Gain, Mix

_WIDEST_Q, _NARROWEST_Q = 0.7, 30.0  # Between these, the solo is narrow but still audible.
_SILENCING_DB = 120


def soloed(chain: Chain, number: int, rate: float, inputs: int, keep_cuts: bool) -> Chain:
    """The chain that solos a band, without its boost and no louder than the chain's own peak.

    The band's cut is left out too, so that its cause can be heard; but with `keep_cuts` it stays,
    as it must where it may be holding off a howl. A pass filter always stays.
    """
    band = band_at(chain, number)
    cuts = band.stage.type in ("notch", "bandstop") or (band.gain or 0) < 0
    left_out = (band.gain or 0) > 0 or (cuts and not keep_cuts)
    rest = with_stage(chain, band, band.stage.replace(enabled=False)) if left_out else chain
    alone = [*rest, _window(band, rate), *_other_channels_silent(chain, band)]
    usual, now = (curve(each, rate, inputs).db.max() for each in (chain, Chain(alone)))
    return chain.with_stages([*alone, Gain(db=max(min(float(usual - now), 0), -200))])


def _window(band: EqBand, rate: float) -> Stage:
    freq = min(band.freq, 0.49 * rate)
    if band.stage.type == "lowshelf":
        return Lowpass(freq=freq)
    if band.stage.type == "highshelf":
        return Highpass(freq=freq)
    return Bandpass(freq=freq, q=min(max(band.q(rate) or 0, _WIDEST_Q), _NARROWEST_Q))


def _other_channels_silent(chain: Chain, band: EqBand) -> list[Stage]:
    """Two gains that mute all but the band's channels, unless a later mix has moved those."""
    mixed = any(isinstance(stage, Mix) for stage in chain.stages[band.position :])
    if band.stage.channels is None or mixed:
        return []
    return [Gain(db=-_SILENCING_DB), Gain(db=_SILENCING_DB, channels=band.stage.channels)]
