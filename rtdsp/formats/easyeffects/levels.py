"""The plugins that are approximated: limiter, maximizer, autogain and loudness."""

import numpy as np

from rtdsp.chain.stage import Stage
from rtdsp.chain.stages.autogain import Autogain
from rtdsp.chain.stages.contour import Contour
from rtdsp.chain.stages.fir import Fir
from rtdsp.chain.stages.follower import Follower
from rtdsp.chain.stages.limiter import Limiter
from rtdsp.formats.common import shapes
from rtdsp.formats.common.reading import Unsupported
from rtdsp.formats.easyeffects.dynamics import ROUTING_KEYS, require_own_side_chain
from rtdsp.formats.easyeffects.settings import EffectSettings

_OURS = "rtdsp's own true-peak limiter stands in"
# LSP's automatic level regulation is a compressor that levels off this far below the threshold.
_REGULATION_DB, _REGULATION_KNEE_DB = -9.03, 7.6
# Presets rely on a later limiter to catch the peaks that autogain lets over full scale.
_AUTOGAIN_CEILING_DB = 6
_REFERENCES = {
    "Momentary": (1, 0, 0),
    "Shortterm": (0, 1, 0),
    "Integrated": (0, 0, 1),
    "Geometric Mean (MSI)": (1, 1, 1),
    "Geometric Mean (MS)": (1, 1, 0),
    "Geometric Mean (MI)": (1, 0, 1),
    "Geometric Mean (SI)": (0, 1, 1),
}
_REFERENCE_PHON = 83
# The gain in dB that LSP's loudness compensator adds to its volume, for the two older sets of
# equal-loudness contours. It was measured from the plugin, and there is a row for each volume.
_CONTOUR_HZ = (20, 40, 80, 160, 315, 630, 1000, 1600, 2500, 4000, 6300, 9000, 12500, 16000)
_CONTOUR_VOLUMES = (-83, -63, -43, -23, 0, 7)
_CONTOURS = {
    "Fletcher-Munson": (
        (59.2, 52.3, 40.4, 27.2, 14.6, 2.5, -0.2, -0.2, -3.1, -1.5, -3.2, -2.3, -1.2, 1.7),
        (47.8, 42.5, 33.7, 23.3, 12.1, 2.4, -0.2, -0.2, -1.9, 0.5, -0.7, -0.4, -0.7, 1.5),
        (33.8, 30.5, 23.6, 15.4, 7.3, 0.4, -0.1, 1.3, 0.3, 2.9, 1.6, 2.1, 1.3, 2.8),
        (17.8, 15.9, 12, 7.3, 3.3, 0, -0.1, 1.3, 2.1, 3.9, 3.5, 2.3, 1.7, 3.3),
        (0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0),
        (-5.4, -4.9, -3.7, -2.2, -1, 0, 0, -0.4, -0.6, -1.2, -1.1, -0.7, -0.5, -1),
    ),
    "Robinson-Dadson": (
        (41.9, 32.9, 23.1, 17.3, 13.3, 8.1, 4.1, 3.8, 5.3, 5.7, 6.5, 10.6, 13.4, 23),
        (29, 21.7, 13.9, 9.3, 5.9, 2.2, 0, 0.3, 2.1, 2.3, 1.6, 4.1, 5.1, 12.2),
        (18.7, 13.7, 8.3, 5.1, 2.7, 0.6, 0, 0.8, 2.3, 2.4, 1.2, 1.9, 1.2, 5.2),
        (9.3, 6.6, 3.8, 1.9, 0.7, -0.1, 0, 0.7, 1.6, 1.6, 0.7, 0.6, -0.9, 0.7),
        (0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0),
        (-2.8, -2, -1.2, -0.6, -0.2, 0, 0, -0.2, -0.5, -0.5, -0.2, -0.2, 0.3, -0.2),
    ),
}
_STANDARDS = {name: name for name in ("Flat", "ISO226-2003", "ISO226-2023", *_CONTOURS)}


def limiter(settings: EffectSettings) -> list[Stage]:
    if settings.has("limit", "asc") and not settings.has("threshold"):
        return _calf_limiter(settings)
    require_own_side_chain(settings)
    settings.ignore("mode", "oversampling", "dithering", "alr-knee-smooth", *ROUTING_KEYS)
    threshold = settings.db("threshold", 0, -48, 0)
    heard_at = threshold - (settings.fader("sidechain-preamp", 0, 40) or 0)
    lookahead = settings.ms("lookahead", 5, 0.1, 20)
    attack = min(settings.ms("attack", 5, 0.25, 20), lookahead)
    release = min(settings.ms("release", 5, 0.25, 20), 2 * lookahead)
    linked = settings.number("stereo-link", 100, 0, 100) >= 50
    regulation = Follower(
        threshold=shapes.tidy(heard_at + settings.db("alr-knee", 0, -12, 12) + _REGULATION_DB),
        ratio=1000,
        knee=_REGULATION_KNEE_DB,
        attack=settings.ms("alr-attack", 5, 0.1, 200),
        release=settings.ms("alr-release", 50, 10, 1000),
        detector="peak",
        source="max" if linked else "own",
    )
    stages: list[Stage] = [regulation] if settings.flag("alr") else []
    # Our limiter holds the gain down for longer than LSP's, so shorter times match it best.
    ours = Limiter(
        ceiling=min(max(heard_at, -60), 24),
        lookahead=max(shapes.tidy(0.4 * attack), 0.1),
        release=max(shapes.tidy(0.15 * release), 1),
    )
    stages += [ours] if linked else [ours.replace(channels=1), ours.replace(channels=2)]
    settings.approximate(_OURS)
    return stages + shapes.level(-threshold * settings.flag("gain-boost", True))


def _calf_limiter(settings: EffectSettings) -> list[Stage]:
    settings.ignore("asc-level", "oversampling")
    limit = settings.db("limit", 0, -24, 0)
    lookahead, release = settings.ms("lookahead", 5, 0.1, 10), settings.ms("release", 50, 1, 1000)
    settings.approximate(_OURS)
    release *= 0.8 if settings.flag("asc") else 0.35
    ours = Limiter(
        ceiling=limit, lookahead=max(lookahead / 2, 0.1), release=max(shapes.tidy(release), 1)
    )
    return [ours, *shapes.level(-limit * settings.flag("auto-level"))]


def maximizer(settings: EffectSettings) -> list[Stage]:
    """ZaMaximX2 limits at the threshold. Versions with a ceiling then add gain to reach it."""
    threshold = settings.db("threshold", 0, -30, 0)
    ceiling = settings.db("ceiling", threshold, -30, 0)
    as_lately = "; with no ceiling in the preset, it is not followed by any gain"
    settings.approximate(_OURS + (as_lately if threshold and not settings.has("ceiling") else ""))
    ours = Limiter(ceiling=threshold, lookahead=10, release=settings.ms("release", 25, 1, 100))
    return [ours, *shapes.level(shapes.tidy(ceiling - threshold))]


def autogain(settings: EffectSettings) -> list[Stage]:
    settings.ignore("detect-silence", "reset", "reset-history")
    weights = [settings.number(f"weight-{term}", 1, 0, 100) for term in "msi"]
    geometric = settings.flag("use-geometric-mean", not settings.has("weight-m"))
    reference = settings.choice("reference", "Geometric Mean (MSI)", _REFERENCES)
    stage = Autogain(
        target=settings.number("target", -23, -100, 0),
        ceiling=_AUTOGAIN_CEILING_DB,
        weights=reference if geometric else weights,
        mean="geometric" if geometric else "arithmetic",
        # PulseEffects never forgets past loudness, so it gets the longest history.
        history=settings.number("maximum-history", 3600 if settings.has("state") else 15, 1, 3600),
        silence=settings.number("silence-threshold", -70, -100, 0),
        mute=settings.flag("force-silence"),
    )
    settings.approximate(
        f"it boosts by {stage.range:g} dB at most, and never past +{stage.ceiling:g} dBFS"
    )
    return [stage]


def loudness(settings: EffectSettings) -> list[Stage]:
    if settings.has("link") and not settings.has("volume"):
        raise Unsupported("the loudness of early PulseEffects, which is 'bass_loudness'")
    settings.ignore("fft", "clipping-range")
    volume = settings.db("volume", 0, -83, 7)
    standard = settings.choice("std", "ISO226-2003", _STANDARDS)
    if settings.flag("clipping"):
        settings.approximate("its clipping is left out")
    if standard == "Flat" or not volume:
        return shapes.level(volume)
    if standard not in _CONTOURS:
        settings.approximate("rtdsp's own contour of ISO 226:2023 stands in")
        return [Contour(volume=volume, reference=_REFERENCE_PHON, attenuate=True)]
    settings.approximate("a minimum-phase filter follows its contour")
    gains = (
        np.interp(volume, _CONTOUR_VOLUMES, each) for each in np.transpose(_CONTOURS[standard])
    )
    curve = [(hz, round(volume + db, 2)) for hz, db in zip(_CONTOUR_HZ, gains, strict=True)]
    return [Fir(curve=curve, phase="minimum")]
