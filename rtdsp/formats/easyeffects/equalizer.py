"""The equalizer and the filter, which are both LSP's."""

import math
from dataclasses import replace

import numpy as np

from rtdsp.arrays import Floats, to_db
from rtdsp.chain.chain import Chain, realize
from rtdsp.chain.stage import Stage
from rtdsp.chain.stages.fir import Fir
from rtdsp.design.compat import lsp_linear_phase as linear_phase
from rtdsp.design.compat.lsp import HIGHEST_HZ, Filter
from rtdsp.formats.common import shapes
from rtdsp.formats.easyeffects import bands, calf
from rtdsp.formats.easyeffects.settings import RATE, EffectSettings
from rtdsp.formats.easyeffects.stereo import by_side, scaled

PHASE_MODES = {name: name for name in ("IIR", "FIR", "FFT", "SPM")}
_MAX_BANDS = 64
_SLOPES = {f"x{slope}": slope for slope in (1, 2, 3, 4, 6, 8, 12, 16)}
_OVERSAMPLINGS = {"Off": 1} | {f"x{times}": times for times in (2, 3, 4, 6, 8)}
_TYPES = bands.TYPES | {
    "Low-pass": "lowpass",
    "High-pass": "highpass",
    "Low-shelf": "lowshelf",
    "High-shelf": "highshelf",
    "Ladder-rejection": "ladder-reject",
}
_GSTREAMER_TYPES = {"peak": "peak", "low-shelf": "lowshelf", "high-shelf": "highshelf"}


def equalizer(settings: EffectSettings) -> list[Stage]:
    settings.ignore("right")
    right = "right" if settings.flag("split-channels") else "left"
    if settings.has("band0") and not settings.has("left"):
        return _gstreamer(settings, settings)
    settings.require("left", right)
    holders = [settings.part(name) for name in ("left", right)]
    first = holders[0].node.get("band0")
    if first and first.get("width") and not first.get("q") and settings.has("state"):
        return by_side(*(_gstreamer(settings, holder) for holder in holders))
    sides = list(map(_side, [settings] * 2, holders, ("pitch-left", "pitch-right")))
    return _as_stages(settings, sides, settings.choice("mode", "IIR", PHASE_MODES))


def single_filter(settings: EffectSettings) -> list[Stage]:
    if "db/oct" in settings.text("mode").lower():
        return calf.single_filter(settings)
    shape = settings.strict_choice("type", "Low-pass", _TYPES)
    band = _band(settings, shape, settings.hz("frequency", 2000, HIGHEST_HZ), "quality")
    sides = [[_as_filter_plugin(band)] if shape else []] * 2
    return _as_stages(settings, sides, settings.choice("equal-mode", "IIR", PHASE_MODES))


def _as_filter_plugin(band: Filter) -> Filter:
    """Adjusts slope and Q, which LSP's filter plugin interprets differently from its equalizer."""
    shape, family = band.shape, band.family
    slope = band.slope * (2 if (family, shape) == ("rlc", "bandpass") else 1)
    shelved = "shelf" in shape or "ladder" in shape
    if shape == "allpass" or (shelved and family in ("bwc", "lrx")):
        q = 0.0
    elif family == "apo":
        q = band.q / (slope if shape in ("bell", "resonance") else 1)
    elif shape in ("lowpass", "highpass"):
        q = band.q / (2 * slope if family == "rlc" else 1)
    else:
        q = band.q / (1 if shape in ("bell", "notch") else slope)
    return replace(band, slope=slope, q=shapes.tidy(q))


def _listed(settings: EffectSettings, holder: EffectSettings) -> list[EffectSettings]:
    settings.ignore("num-bands")
    if written := settings.node.get("num-bands"):
        count = written.integer(0, _MAX_BANDS)
    else:
        count = min(sum(key.startswith("band") for key in holder.node.entries()), _MAX_BANDS)
    holder.ignore(*(f"band{number}" for number in range(_MAX_BANDS)))
    names = [f"band{number}" for number in range(count)]
    holder.require(*names)
    return list(map(holder.part, names))


def _side(settings: EffectSettings, holder: EffectSettings, pitch_key: str) -> list[Filter]:
    listed = _listed(settings, holder)
    pitch = 2 ** (settings.number(pitch_key, 0, -120, 120) / 12)
    soloing = any(each.flag("solo") for each in listed)
    heard = []
    for each in listed:
        each.ignore("type", "mode", "slope", "frequency", "gain", "q", "width", "solo")
        with settings.reading.at(each.node.line):
            if each.flag("mute") or (soloing and not each.flag("solo")):
                continue
            each.require("type")
            if shape := each.strict_choice("type", "", _TYPES):
                each.require("frequency", "gain", "q")
                heard.append(_band(each, shape, each.hz("frequency", 0, HIGHEST_HZ) * pitch, "q"))
    return heard


def _band(settings: EffectSettings, shape: str, freq: float, q_key: str) -> Filter:
    family, matched = settings.strict_choice("mode", "RLC (BT)", bands.MODES)
    slope = settings.choice("slope", "x1", _SLOPES)
    q, octaves = settings.number(q_key, 0, 0, 100), settings.number("width", 4, 0, 12)
    return Filter(shape, shapes.tidy(freq), family, slope, settings.db("gain"), q, octaves, matched)


def _as_stages(settings: EffectSettings, sides: list[list[Filter]], mode: str) -> list[Stage]:
    left, right = ([stage for band in side for stage in bands.stages(band)] for side in sides)
    if (times := settings.choice("decramp", "Off", _OVERSAMPLINGS)) > 1:
        settings.approximate(_cramping([left, right], times))
    if mode != "IIR":
        if mode == "SPM":
            settings.approximate("its SPM mode became a linear-phase filter")
        left = _linear_phase(sides[0], mode)
        right = list(left) if sides[0] == sides[1] else _linear_phase(sides[1], mode)
    balance = settings.number("balance", 0, -100, 100) / 100
    stages = by_side(left, right)
    return stages + by_side(scaled(1 - balance), scaled(1 + balance))


def _cramping(sides: list[list[Stage]], times: int) -> str:
    hz = np.geomspace(20, 20_000, 200)
    plain, oversampled = (
        np.maximum(to_db([Chain(side).response(hz, rate) for side in sides]), -30)
        for rate in (RATE, times * RATE)
    )
    errors = np.abs(plain - oversampled).max(axis=0)
    worst = errors.argmax()
    return f"without its decramp it is up to {errors[worst]:.1f} dB off, near {hz[worst]:.0f} Hz"


def _linear_phase(side: list[Filter], mode: str) -> list[Stage]:
    if not side:
        return []
    if mode == "FIR":
        chain = Chain(stage for band in side for stage in bands.stages(band))
        magnitude = linear_phase.magnitude_of_impulse(realize(chain, RATE, 1).sections)
    else:
        magnitude = np.prod([_plotted_magnitude(band) for band in side], axis=0)
    taps = (linear_phase.averaged if mode == "SPM" else linear_phase.windowed)(magnitude)
    return [Fir(taps=list(map(shapes.tidy, taps)), rate=RATE, latency=len(taps) // 2)]


def _plotted_magnitude(band: Filter) -> Floats:
    """Returns the magnitude that LSP plots, which for a matched band is the analog filter's."""
    hz = np.linspace(0, RATE / 2, linear_phase.SIZE // 2 + 1)
    if band.matched and band.shape != "allpass":
        return np.abs(band.analog_response(hz, RATE))
    return np.abs(Chain(bands.stages(band)).response(hz, RATE))


def _gstreamer(settings: EffectSettings, holder: EffectSettings) -> list[Stage]:
    """Reads the GStreamer equalizer of early PulseEffects, whose bandwidths are in Hz."""
    stages = []
    for band in _listed(settings, holder):
        band.require("frequency", "width", "gain")
        shape = band.strict_choice("type", "peak", _GSTREAMER_TYPES)
        freq, width = (
            band.number(key, 0, 0.1, 0.499 * RATE, "hz") for key in ("frequency", "width")
        )
        q = math.sin(2 * math.pi * freq / RATE) / (2 * math.tan(math.pi * width / RATE))
        stages.append(shapes.cookbook(shape, freq, band.db("gain", 0, -24, 12), q=shapes.tidy(q)))
    return stages
