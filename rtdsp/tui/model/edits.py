"""The edits that the controls make. Sliders count from 0 (None is the preamp), and bands from 1."""

import itertools
import math

from rtdsp.chain.bands import BAND_TYPES, EqBand, band_at, read_bands, retyped, rounded, with_stage
from rtdsp.chain.chain import Chain, natural_channels, realize
from rtdsp.chain.channels import NAMES, Speakers, layout
from rtdsp.chain.curve import audible_range
from rtdsp.chain.sliders import read_preamp, read_sliders, with_exact, with_gains, with_preamp
from rtdsp.chain.stage import Stage
from rtdsp.chain.stages.biquads import Peak
from rtdsp.chain.stages.equalizers import SLIDER_DB
from rtdsp.chain.stages.limiter import Limiter
from rtdsp.chain.stages.routing import Mix
from rtdsp.errors import UsageError
from rtdsp.live.control.commands import with_band, with_filter

NEW_Q = 1.0
_LOWEST_Q, _HIGHEST_Q = 0.1, 100.0
_HIGHEST_CORNER_Q = 6.0  # a resonance of 16 dB
_STEEPEST_ORDER = 16
_GLIDE_OCTAVES, _GLIDE_DB = 0.4, 4.0
_SAME_OCTAVES = 0.001  # the error that rounding a frequency can leave
_CYCLED_TYPES = [name for name in BAND_TYPES if name != "bandstop"]  # A notch does the same job.


def set_slider(chain: Chain, band: int | None, db: float) -> Chain:
    if band is None:
        return with_preamp(chain, db)
    return with_band(chain, band + 1, db) if band < len(read_sliders(chain).gains) else chain


def nudge_slider(chain: Chain, band: int | None, by: float) -> Chain:
    gains = (read_preamp(chain),) if band is None else read_sliders(chain).gains[band:]
    if not gains:
        return chain
    return set_slider(chain, band, round(_moved(gains[0], gains[0] + by, -SLIDER_DB, SLIDER_DB), 4))


def zero_sliders(chain: Chain) -> Chain:
    gains = read_sliders(chain).gains
    return with_preamp(with_gains(chain, [0] * len(gains)) if any(gains) else chain, 0)


def toggle_exact(chain: Chain) -> Chain:
    return with_exact(chain, not read_sliders(chain).exact)


def insert_stage(chain: Chain, position: int, stage: Stage) -> Chain:
    return chain.with_stages([*chain.stages[:position], stage, *chain.stages[position:]])


def remove_stage(chain: Chain, position: int) -> Chain:
    return chain.with_stages(stage for at, stage in enumerate(chain) if at != position)


def move_stage(chain: Chain, position: int, to: int) -> Chain:
    return insert_stage(remove_stage(chain, position), to, _stage_at(chain, position))


def toggle_stage(chain: Chain, position: int) -> Chain:
    stage = _stage_at(chain, position)
    return set_keys(chain, position, stage.type, {"enabled": not stage.enabled})


def set_keys(chain: Chain, position: int, type: str, values: dict[str, object]) -> Chain:
    stage = _stage_at(chain, position)
    if stage.type != type:
        raise UsageError(f"stage {position + 1} is no longer a {type}; choose it again")
    return insert_stage(remove_stage(chain, position), position, stage.replace(**values))


def _stage_at(chain: Chain, position: int) -> Stage:
    if position >= len(chain):
        raise UsageError(f"there is no longer a stage {position + 1}")
    return chain.stages[position]


def nudge_gain(chain: Chain, number: int, by: float) -> Chain:
    """Changes a band's gain. A high-pass or low-pass has none, so its slope changes instead."""
    band = band_at(chain, number)
    if band.order is not None:
        step = 2 if getattr(band.stage, "family", "") == "linkwitz-riley" else 1
        order = _moved(band.order, band.order + math.copysign(step, by), step, _STEEPEST_ORDER)
        return with_filter(chain, number, "order", order)
    gain = band.gain or 0
    return with_filter(
        chain, number, "gain", round(_moved(gain, gain + by, -SLIDER_DB, SLIDER_DB), 4)
    )


def nudge_freq(chain: Chain, number: int, octaves: float, rate: float) -> Chain:
    freq, (low, high) = band_at(chain, number).freq, audible_range(rate)
    moved = _moved(freq, freq * 2**octaves, low, min(high, 0.49 * rate))
    return with_filter(chain, number, "freq", rounded(moved, 4)) if moved != freq else chain


def nudge_q(chain: Chain, number: int, factor: float, rate: float) -> Chain:
    band = band_at(chain, number)
    if (q := band.q(rate)) is None:
        raise UsageError(f"band {number} has no Q; a pass filter has one at 12 dB an octave")
    highest = _HIGHEST_CORNER_Q if band.has_corner else _HIGHEST_Q
    return with_filter(chain, number, "q", rounded(_moved(q, q * factor, _LOWEST_Q, highest), 3))


def step_towards(chain: Chain, number: int, freq: float, gain: float, rate: float) -> Chain:
    """Moves a band one step towards `freq` and `gain`. A jump would audibly reset its state."""
    band = band_at(chain, number)
    octaves = math.log2(freq / band.freq)
    if abs(octaves) > _SAME_OCTAVES:
        chain = nudge_freq(chain, number, min(max(octaves, -_GLIDE_OCTAVES), _GLIDE_OCTAVES), rate)
    if band.gain is not None:
        chain = nudge_gain(chain, number, min(max(gain - band.gain, -_GLIDE_DB), _GLIDE_DB))
    return chain


def next_type(chain: Chain, number: int, by: int, first: EqBand) -> Chain:
    """Retypes a band from the values of `first`, so that a gain outlasts types that have none."""
    band = band_at(chain, number)
    types = BAND_TYPES if first.stage.type == "bandstop" else _CYCLED_TYPES
    name = types[(types.index(band.stage.type) + by) % len(types)]
    return with_stage(chain, band, retyped(first, name))


def next_channels(chain: Chain, number: int, inputs: int, speakers: Speakers) -> Chain:
    """Cycles a band through all channels, and then each one that its place in the chain has."""
    band = band_at(chain, number)
    if natural_channels(chain) == 1:
        inputs, speakers = 1, None
    mixes = Chain(stage for stage in chain.stages[: band.position] if isinstance(stage, Mix))
    circuit = realize(mixes, 1, inputs, speakers)
    names = circuit.speakers or (layout(circuit.outputs) if circuit.outputs == 2 else ())
    each = itertools.zip_longest(range(1, circuit.outputs + 1), names)
    choices = [None, *((name if name in NAMES else count,) for count, name in each), None]
    now = band.stage.channels
    return with_filter(
        chain, number, "channels", choices[choices.index(now) + 1] if now in choices else None
    )


def add_band(chain: Chain, peak: Peak) -> tuple[Chain, int]:
    """Adds `peak` after the other bands but ahead of a limiter, and also returns its number."""
    bands = read_bands(chain)
    limiters = (at for at, stage in enumerate(chain) if isinstance(stage, Limiter))
    position = min([bands[-1].position + 1 if bands else len(chain), *limiters])
    return insert_stage(chain, position, peak), 1 + sum(band.position < position for band in bands)


def free_freq(chain: Chain, rate: float) -> float:
    """Returns the frequency in the middle of the widest gap between the bands."""
    low, high = audible_range(rate)
    taken = sorted(band.freq for band in read_bands(chain) if low < band.freq < high)
    below, above = max(itertools.pairwise([low, *taken, high]), key=lambda gap: gap[1] / gap[0])
    return rounded(math.sqrt(below * above), 2) if taken else 1000


def _moved(old: float, new: float, low: float, high: float) -> float:
    """Clamps `new` to a range widened to hold `old`, so a preset's value beyond it never jumps."""
    return min(max(new, min(old, low)), max(old, high))
