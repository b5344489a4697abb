"""Calf's plugins: the de-esser, and those that older versions used in place of LSP's."""

import itertools
from typing import Any

from rtdsp.arrays import from_db, to_db
from rtdsp.chain.stage import Stage
from rtdsp.chain.stages.follower import CalfDeesser, Follower
from rtdsp.formats.common import shapes
from rtdsp.formats.easyeffects.settings import EffectSettings

SILENT_DB = -200.0
_DETECTORS = {"RMS": "power", "Peak": "peak"}
_LINKS = {"Average": "mean", "Maximum": "max"}
_BANDS = ("subband", "lowband", "midband", "highband")
_FILTERS = {
    f"{step * order}dB/oct {name}": (shape, order)
    for name, shape, step in (
        ("Lowpass", "lowpass", 12),
        ("Highpass", "highpass", 12),
        ("Bandpass", "bandpass", 6),
        ("Bandreject", "notch", 6),
    )
    for order in (1, 2, 3)
}


def deesser(settings: EffectSettings) -> list[Stage]:
    settings.refuse("sc-listen")
    stage = CalfDeesser(
        freq=settings.hz("f1-freq", 6000, 18_000),
        threshold=settings.db("threshold", -18, -60, 0),
        ratio=settings.number("ratio", 3, 1, 20),
        laxity=settings.ms("laxity", 15, 1, 100),
        makeup=settings.db("makeup", 0, 0, 36),
        split=settings.choice("mode", "Wide", {"Wide": False, "Split": True}),
        level=settings.db("f1-level", 0, -24, 24),
        bell_freq=settings.hz("f2-freq", 4500, 18_000),
        bell_gain=settings.db("f2-level", 12, -24, 24),
        bell_q=settings.number("f2-q", 1, 0.1, 100),
        detector=settings.choice("detection", "RMS", _DETECTORS),
    )
    return [stage]


def single_filter(settings: EffectSettings) -> list[Stage]:
    settings.ignore("inertia")
    shape, order = settings.strict_choice("mode", "", _FILTERS)
    resonance = from_db(settings.db("resonance", -3, -3, 30.1))
    q = order * resonance / 10 if shape == "notch" else resonance ** (1 / order)
    return [shapes.cookbook(shape, settings.hz("frequency", 2000), 0, q=shapes.tidy(q))] * order


def compressor(settings: EffectSettings) -> list[Stage]:
    keys = _keys(settings, -18, 20, 250)
    keys["source"] = settings.choice("stereo-link", "Average", _LINKS)
    if (mix := settings.db("mix", 0, -120, 0)) < 0:
        keys["makeup"] += mix
        keys["dry"] = shapes.tidy(float(to_db(1 - from_db(mix))))
    return [Follower(**keys, times="calf")]


def gate(settings: EffectSettings) -> list[Stage]:
    keys = _keys(settings, -18, 20, 250)
    keys["source"] = settings.choice("stereo-link", "Average", _LINKS)
    if keys["detector"] == "power":  # Calf's curve then counts each dB of level twice.
        keys |= {"ratio": 2 * keys["ratio"] - 1, "knee": keys["knee"] / 2}
    return [
        Follower(**keys, action="expand", range=-settings.db("range", -24, -96, 0), times="calf")
    ]


def multiband_compressor(settings: EffectSettings) -> list[Stage]:
    parts = [settings.part(name) for name in _BANDS]
    soloing = any(part.flag("solo") for part in parts)
    bands = []
    for part in parts:
        keys = _keys(part, -12, 150, 300)
        if part.flag("bypass"):
            keys |= {"ratio": 1, "makeup": 0}
        bands.append(keys | ({"makeup": SILENT_DB} if not part.flag("solo") and soloing else {}))
    written = (settings.hz(f"freq{n}", hz) for n, hz in enumerate((120, 1000, 6000)))
    crossovers = list(itertools.accumulate(written, lambda low, high: max(high, 1.1 * low)))
    split = settings.choice("mode", "LR8", {"LR4": "calf-lr4", "LR8": "calf-lr8"})
    shared: dict[str, Any] = {"source": "max", "times": "calf", "split": split}
    return [Follower(**by_key(bands), crossovers=crossovers, **shared)]


def by_key(bands: list[dict[str, Any]]) -> dict[str, Any]:
    """Merges the bands' settings into a list for each key, or one value where the bands agree."""
    lists = {name: [band[name] for band in bands] for name in bands[0]}
    return {name: each if len(set(each)) > 1 else each[0] for name, each in lists.items()}


def _keys(
    settings: EffectSettings, threshold: float, attack: float, release: float
) -> dict[str, Any]:
    return {
        "threshold": settings.db("threshold", threshold, -60, 0),
        "ratio": settings.number("ratio", 2, 1, 20),
        "knee": settings.db("knee", 9, 0, 18),
        "attack": settings.ms("attack", attack, 0.01, 2000),
        "release": settings.ms("release", release, 0.01, 2000),
        "makeup": settings.db("makeup", 0, 0, 36),
        "detector": settings.choice("detection", "RMS", _DETECTORS),
    }
