"""Converts a band of LSP's equalizer to stages, using cookbook filters where they are identical."""

import math
from dataclasses import replace

from rtdsp.chain.stage import Stage
from rtdsp.chain.stages.lsp_filter import LspFilter
from rtdsp.design.compat.lsp import WIDE_SHAPES, Filter
from rtdsp.formats.common import shapes
from rtdsp.formats.easyeffects.settings import RATE

# Both tables are in the order in which EasyEffects numbers their entries.
TYPES = {
    "Off": "",
    "Bell": "bell",
    "Hi-pass": "highpass",
    "Hi-shelf": "highshelf",
    "Lo-pass": "lowpass",
    "Lo-shelf": "lowshelf",
    "Notch": "notch",
    "Resonance": "resonance",
    "Allpass": "allpass",
    "Bandpass": "bandpass",
    "Ladder-pass": "ladder-pass",
    "Ladder-rej": "ladder-reject",
}
MODES = {
    "RLC (BT)": ("rlc", False),
    "RLC (MT)": ("rlc", True),
    "BWC (BT)": ("bwc", False),
    "BWC (MT)": ("bwc", True),
    "LRX (BT)": ("lrx", False),
    "LRX (MT)": ("lrx", True),
    "APO (DR)": ("apo", False),
}
_GAINLESS = ("lowpass", "highpass", "bandpass", "notch", "allpass")


def stages(band: Filter) -> list[Stage]:
    if band.shape in _GAINLESS:
        band = replace(band, gain=0)
    if band.family == "apo":
        return _apo(band)
    if band.family == "rlc" and not band.matched and band.shape not in ("resonance", *WIDE_SHAPES):
        return _rlc(band)
    stage = LspFilter(
        shape=band.shape,
        freq=band.freq,
        gain=band.gain,
        q=band.q,
        family=band.family,
        slope=band.slope,
    )
    octaves = band.octaves if band.shape in WIDE_SHAPES else None
    return [stage.replace(octaves=octaves, method="matched" if band.matched else None)]


def _apo(band: Filter) -> list[Stage]:
    q, (low, high) = max(band.q, 0.1), map(shapes.tidy, band.edges(RATE))
    match band.shape:
        case "ladder-pass":
            parts = [("highshelf", low, band.gain), ("highshelf", high, -band.gain)]
        case "ladder-reject":
            parts = [("lowshelf", low, band.gain), ("highshelf", high, band.gain)]
        case "bandpass":
            parts = [("bandpass", replace(band, octaves=0).edges(RATE)[0], 0)]
        case shape:
            parts = [("peak" if shape in ("bell", "resonance") else shape, low, band.gain)]
    return [shapes.cookbook(*part, q=q) for part in parts]


def _rlc(band: Filter) -> list[Stage]:
    """Converts an RLC band. It repeats one section per slope, and its Q is not the cookbook's."""
    sections = 1 if band.shape == "notch" else band.slope
    shape, gain, q = band.shape, band.gain / sections, (1 + band.q) / 2
    if shape == "bell":
        spread = 10 ** (gain / 20) + 10 ** (-gain / 20)
        shape, q = "peak", (1 + 2 * band.q / sections) / (2 * math.sqrt(spread))
    freq = shapes.tidy(band.edges(RATE)[0])
    return [shapes.cookbook(shape, freq, shapes.tidy(gain), q=shapes.tidy(q))] * sections
