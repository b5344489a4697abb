"""LSP's compressor, gate, expander and multiband compressor."""

from typing import Any

from rtdsp.chain.stage import Stage
from rtdsp.chain.stages.follower import Follower
from rtdsp.formats.common.shapes import tidy
from rtdsp.formats.easyeffects import calf
from rtdsp.formats.easyeffects.calf import SILENT_DB
from rtdsp.formats.easyeffects.settings import EffectSettings

# These keys route an external side chain, so they have no effect while none is in use.
ROUTING_KEYS = (
    *("input-to-link", "input-to-sidechain", "link-to-input", "link-to-sidechain"),
    *("sidechain-to-input", "sidechain-to-link", "sidechain-input-device"),
)
_DETECTORS = {
    "Peak": "peak",
    "RMS": "rms",
    "Low-Pass": "lowpass",
    "LPF": "lowpass",
    "Uniform": "mean",
    "SMA": "mean",
}
_SOURCES = {name: name.lower() for name in ("Middle", "Side", "Left", "Right", "Min", "Max")}
_SPLIT_SOURCES = {
    "Left/Right": "own",
    "Right/Left": "opposite",
    "Mid/Side": "middle-side",
    "Side/Mid": "side-middle",
    "Min": "min",
    "Max": "max",
}
_FEEDBACK = {"Feed-forward": False, "Internal": False, "Feed-back": True}
_KEY_SLOPES = {"Off": 0} | {f"{12 * slope} dB/oct": slope for slope in (1, 2, 3)}
_TILTS = {
    "None": "none",
    "Pink BT": "pink",
    "Pink MT": "pink-matched",
    "Brown BT": "brown",
    "Brown MT": "brown-matched",
}
_SPLITS = {"Classic": "lr8", "Modern": "shelves", "Linear Phase": "lr8"}
_DEFAULT_SPLITS_HZ = (10, 500, 1000, 2000, 4000, 8000, 12_000, 16_000, 20_000)
_MUTED_DB = -36.0
_DEEPEST_EXPANSION_DB = 140

_Keys = dict[str, Any]


def compressor(settings: EffectSettings) -> list[Stage]:
    if settings.has("detection", "stereo-link") and not settings.has("sidechain"):
        return calf.compressor(settings)
    return _single(settings, _compression(settings, "mode", "threshold", 4))


def expander(settings: EffectSettings) -> list[Stage]:
    action = settings.choice("mode", "Upward", {"Downward": "expand", "Upward": "boost"})
    keys = _curve(settings, "threshold", 4) | {"action": action}
    return _single(
        settings, keys | ({"range": _DEEPEST_EXPANSION_DB} if action == "expand" else {})
    )


def gate(settings: EffectSettings) -> list[Stage]:
    is_lsp = settings.has("curve-threshold", "reduction", "sidechain")
    if settings.has("threshold", "range", "ratio") and not is_lsp:
        return calf.gate(settings)
    reduction = settings.db("reduction", -24, -72, 72)
    keys: _Keys = {
        "action": "duck" if reduction > 0 else "gate",
        "threshold": settings.db("curve-threshold", -24, -60, 0),
        "knee": -settings.db("curve-zone", -6, -60, 0),
        "range": abs(reduction),
    }
    closing = {
        "hysteresis": -settings.db("hysteresis-threshold", -12, -60, 0),
        "closing_knee": -settings.db("hysteresis-zone", -6, -60, 0),
    }
    return _single(settings, keys | (closing if settings.flag("hysteresis") else {}))


def multiband_compressor(settings: EffectSettings) -> list[Stage]:
    if settings.has("subband", "freq0"):
        return calf.multiband_compressor(settings)
    settings.ignore(*ROUTING_KEYS)
    split = settings.choice("compressor-mode", "Modern", _SPLITS)
    is_linear_phase = settings.text("compressor-mode").lower().startswith("linear")
    settings.approximate(
        "its crossovers turn the phase, as in the Classic mode"
        if is_linear_phase
        else "its bands are joined in a slightly different way"
    )
    by_side, wet = settings.flag("stereo-split"), settings.fader("wet", 0)
    used = []
    for number in range(len(_DEFAULT_SPLITS_HZ) - 1):
        band = settings.part(f"band{number}")
        if band.flag("enable-band", number < 4) or not number:
            start = band.hz("split-frequency", _DEFAULT_SPLITS_HZ[number])
            used.append((start if number else 0, number, band))
        else:
            band.ignore(*band.node.entries())
    used.sort(key=lambda each: each[:2])
    soloing = any(band.flag("solo") and band.flag("compressor-enable", True) for *_, band in used)
    bands = [_band(band, number, by_side, soloing) for _, number, band in used]
    for keys in bands:
        keys["makeup"] = _with_wet(keys["makeup"], wet)
    stage = Follower(
        **calf.by_key(bands),
        dry=settings.fader("dry", None),
        key_tilt=settings.choice("envelope-boost", "None", _TILTS),
        crossovers=[start for start, *_ in used[1:]] or None,
        split=split,
    )
    return [stage]


def _band(band: EffectSettings, number: int, by_side: bool, soloing: bool) -> _Keys:
    keys = {"span": 1000} | _compression(band, "compression-mode", "attack-threshold", 1)
    keys |= _timing(band, "-time") | _detection(band, "sidechain-", by_side)
    for name, cut, default in (("highpass", "low", number), ("lowpass", "high", number + 1)):
        hz = band.hz(f"sidechain-{cut}cut-frequency", _DEFAULT_SPLITS_HZ[default])
        keys[f"key_{name}"] = hz if band.flag(f"sidechain-custom-{cut}cut-filter") else 0
    is_on = band.flag("compressor-enable", True)
    band.ignore("solo", "external-sidechain", "sidechain-type")
    if band.flag("mute") or (soloing and not (is_on and band.flag("solo"))):
        return keys | {"ratio": 1, "makeup": _MUTED_DB}
    if not is_on:
        return keys | {"ratio": 1, "makeup": 0}
    require_own_side_chain(band)
    return keys


def require_own_side_chain(settings: EffectSettings) -> None:
    settings.refuse("external-sidechain")
    settings.strict_choice("sidechain-type", "Internal", {"Internal": True})


def _single(settings: EffectSettings, keys: _Keys) -> list[Stage]:
    settings.ignore(*ROUTING_KEYS)
    side_chain = settings.part("sidechain")
    side_chain.name = f"{settings.name}'s side chain"
    side_chain.refuse("listen")
    side_chain.ignore("input-device", "input", "type")
    named = "input" if side_chain.has("input") else "type"
    keys["feedback"] = side_chain.strict_choice(named, "Internal", _FEEDBACK)
    keys |= _timing(settings, "") | _detection(side_chain, "", settings.flag("stereo-split"))
    slopes = []
    for name, short, default in (("highpass", "hpf", 10), ("lowpass", "lpf", 20_000)):
        slopes.append(settings.choice(f"{short}-mode", "Off", _KEY_SLOPES))
        hz = settings.hz(f"{short}-frequency", default)
        keys[f"key_{name}"] = hz if slopes[-1] else 0
    if any(slopes) and keys["source"] in ("min", "max"):
        settings.approximate("its side chain is filtered before a channel is chosen, and not after")
    keys["makeup"] = _with_wet(keys["makeup"], settings.fader("wet", 0))
    keys["key_slopes"] = [slope or 1 for slope in slopes]
    return [Follower(**keys, dry=settings.fader("dry", None))]


def _compression(
    settings: EffectSettings, mode_key: str, threshold_key: str, ratio: float
) -> _Keys:
    keys = _curve(settings, threshold_key, ratio)
    amount = settings.db("boost-amount", 6, -72, 72)
    lowest = settings.db("boost-threshold", -72, -120, -60)
    span = min(abs(amount) / max(1 - 1 / keys["ratio"], 1e-9), 1000)
    modes: dict[str, _Keys] = {
        "Downward": {"action": "compress"},
        "Upward": {"action": "lift", "span": tidy(keys["threshold"] - lowest)},
        "Boosting": {"action": "lift" if amount >= 0 else "compress", "span": tidy(span)},
    }
    return keys | settings.choice(mode_key, "Downward", modes)


def _curve(settings: EffectSettings, threshold_key: str, ratio: float) -> _Keys:
    threshold = settings.db(threshold_key, -12, -60, 0)
    floor = settings.fader("release-threshold", None, 36)
    return {
        "threshold": threshold,
        "ratio": settings.number("ratio", ratio, 1, 100),
        "knee": -2 * settings.db("knee", -6, -24, 0),
        "release_floor": SILENT_DB if floor is None else tidy(threshold + floor),
    }


def _timing(settings: EffectSettings, suffix: str) -> _Keys:
    return {
        "attack": settings.ms(f"attack{suffix}", 20, 0, 2000),
        "release": settings.ms(f"release{suffix}", 100, 0, 5000),
        "makeup": settings.db("makeup", 0, -60, 60),
    }


def _detection(settings: EffectSettings, prefix: str, by_side: bool) -> _Keys:
    settings.ignore(f"{prefix}source", "stereo-split-source")
    preamp = settings.fader(f"{prefix}preamp", 0, 40)
    return {
        "detector": settings.choice(f"{prefix}mode", "RMS", _DETECTORS),
        "window": settings.ms(f"{prefix}reactivity", 10, 0, 250),
        "source": settings.choice("stereo-split-source", "Left/Right", _SPLIT_SOURCES)
        if by_side
        else settings.choice(f"{prefix}source", "Middle", _SOURCES),
        "preamp": SILENT_DB if preamp is None else preamp,
        "lookahead": settings.ms(f"{prefix}lookahead", 0, 0, 20),
    }


def _with_wet(makeup: float, wet: float | None) -> float:
    return SILENT_DB if wet is None else tidy(makeup + wet)
