"""Reads JamesDSP's audio.conf, or a preset that was saved from it."""

import re

import numpy as np

from rtdsp.arrays import Floats, from_db, to_db
from rtdsp.chain.chain import Chain
from rtdsp.chain.stages.fir import Fir
from rtdsp.chain.stages.limiter import Limiter
from rtdsp.chain.stages.routing import Gain
from rtdsp.formats.apo.lines import read_points
from rtdsp.formats.common import shapes
from rtdsp.formats.common.nodes import Node
from rtdsp.formats.common.numbers import Locale, number
from rtdsp.formats.common.reading import Fault, PresetFile, Reading, Unsupported
from rtdsp.formats.common.shapes import USUAL_RATE
from rtdsp.formats.easyeffects.settings import EffectSettings
from rtdsp.formats.easyeffects.stereo import crossfeed
from rtdsp.formats.jamesdsp import vdc
from rtdsp.text import quoted

_BANDS = 15
_LARGEST_TONE_DB = 64
_HIGHEST_CEILING_DB = -0.09
_IDLE_LIMITER_DB = 0.2
# JamesDSP's smooth curves are sampled at these frequencies, twelve to an octave.
_HZ = np.geomspace(10, 23_000, 135).round(2)
_NAMES = {
    "bass": "dynamic bass boost",
    "compression": "compressor",
    "liveprog": "Liveprog script",
    "stereowide": "stereo widening",
    "tube": "tube distortion",
}
_TOP_HZ = USUAL_RATE / 2


def read(source: PresetFile, reading: Reading) -> None:
    settings = _settings(source, reading)
    if not settings.flag_at("master_enable", True):
        reading.notice("JamesDSP was bypassed when this was saved; its effects are read as set")
    switched_on = {
        key.removesuffix("_enable"): node
        for key, node in settings.entries().items()
        if key.endswith("_enable") and key != "master_enable" and settings.flag_at(key)
    }
    for effect in (*_EFFECTS, *sorted(switched_on.keys() - _EFFECTS.keys())):
        if effect in switched_on:
            with reading.at(switched_on[effect].line):
                if effect not in _EFFECTS:
                    raise Unsupported(f"JamesDSP's {_NAMES.get(effect) or quoted(effect)}")
                _EFFECTS[effect](settings, reading)
    reading.add(*shapes.level(settings.number_at("master_postgain", 0, "db")))
    _add_limiter(settings, reading)
    if not reading.stages and not reading.unsupported:
        reading.notice("every effect is switched off")
        reading.add(Gain(db=0))


def _settings(source: PresetFile, reading: Reading) -> Node:
    entries: dict[str, Node] = {}
    for line, text in source.lines():
        if pair := re.fullmatch(r"(\w++)\s*+[=:](.*)", text):
            key, value = pair[1].lower(), pair[2].partition("  #")[0].strip().strip("\"'“”")
            if entries.setdefault(key, Node(value, line, key)).value != value:
                raise Fault(f"{quoted(key)} is given twice; keep one", line)
        elif not text.startswith(("#", ";", "//", "[")):
            if re.match(r"[a-z]++_\w", text) or "=" in text:
                raise Fault(f"cannot read {quoted(text)}; write key=value", line)
            with reading.at(line):
                reading.pass_over(text)
    return Node(entries, 1)


def _add_tone(settings: Node, reading: Reading) -> None:
    with reading.at(settings["tone_eq"].line):
        values = [number(word) for word in settings["tone_eq"].text().strip("; ").split(";")]
        centers, gains = np.array(values[:_BANDS]), np.array(values[_BANDS:])
        if len(gains) != _BANDS or np.diff([0, *centers, shapes.USUAL_RATE / 2]).min() <= 0:
            raise Fault(f"tone_eq takes {_BANDS} rising frequencies below 24 kHz, then their gains")
    gains = gains.clip(-_LARGEST_TONE_DB, _LARGEST_TONE_DB)
    hz = np.union1d(_HZ, centers)
    if mode := settings["tone_filtertype"].integer(0, 5) if settings.get("tone_filtertype") else 0:
        db = _shelved_tone(hz, centers, gains, order=2 * mode + 2)
    else:
        db = _interpolated_tone(
            hz, centers, gains, bool(settings.number_at("tone_interpolation", 0))
        )
    _add_curve(np.c_[hz, db.round(3)].tolist(), reading)


def _add_graphic(settings: Node, reading: Reading) -> None:
    given = settings["graphiceq_param"]
    with reading.at(given.line):
        points = read_points(given.text().rpartition(":")[2], Locale([], ["0.1"], reading.notice))
        # JamesDSP's editor starts a curve at 0 Hz, which a logarithmic axis lacks.
        _add_curve([[hz or 1, db] for hz, db in points], reading)


def _add_curve(points: list[list[float]], reading: Reading) -> None:
    reading.add(Fir(curve=points, phase="minimum", length=shapes.CURVE_TAPS))


def _add_convolver(settings: Node, reading: Reading) -> None:
    file = reading.find_file(settings["convolver_file"].text(), "irs", "../irs")
    if any(map(number, settings.text_at("convolver_waveform_edit", "").split(";")[2:6])):
        raise Unsupported("JamesDSP's convolver with its channels shifted in time")
    stage, count = shapes.responses(file)
    if mode := settings.number_at("convolver_optimization_mode", 0):
        reading.notice("JamesDSP cuts the response's quiet ends off, and rtdsp plays it whole")
        stage = stage.replace(phase="minimum") if mode > 1 else stage
    if count not in (1, 2, 4):
        raise Fault(f"the response has {count} channels, and JamesDSP takes 1, 2 or 4")
    reading.add(*(shapes.every_path(stage, 2, 2) if count == 4 else [stage]))


def _add_ddc(settings: Node, reading: Reading) -> None:
    file = reading.find_file(settings["ddc_file"].text(), "vdc", "../vdc")
    with reading.at(None, file):
        vdc.read(PresetFile.read(file).as_typed(), reading)


def _add_crossfeed(settings: Node, reading: Reading) -> None:
    """Reads the crossfeed modes that are bs2b, as in EasyEffects, and refuses the others."""
    cut = settings.number_at("crossfeed_bs2b_fcut", 700)
    custom = cut, settings.number_at("crossfeed_bs2b_feed", 60)
    modes = {0: (700.0, 65.0), 1: (650.0, 95.0), 99: custom}  # cutoff in Hz, feed in 0.1 dB
    if (chosen := modes.get(int(settings.number_at("crossfeed_mode", 0)))) is None:
        raise Unsupported("JamesDSP's crossfeed by its own head-related responses")
    line = settings["crossfeed_enable"].line
    values = {"fcut": Node(str(chosen[0]), line), "feed": Node(str(chosen[1] / 10), line)}
    reading.add(*crossfeed(EffectSettings(Node(values, line), "crossfeed", reading)))


def _add_limiter(settings: Node, reading: Reading) -> None:
    """Adds JamesDSP's always-on limiter, but only if the response rises above its threshold."""
    ceiling = min(settings.number_at("master_limthreshold", 0, "db"), _HIGHEST_CEILING_DB)
    response = Chain(reading.stages).response(_HZ, shapes.USUAL_RATE, 2)
    if to_db(response).max() - ceiling > _IDLE_LIMITER_DB:
        reading.notice("rtdsp's limiter, which looks ahead, stands in for JamesDSP's")
        release = max(settings.number_at("master_limrelease", 60), 1)
        reading.add(Limiter(ceiling=ceiling, release=release))


# These are in the order in which JamesDSP runs them.
_EFFECTS = {
    "tone": _add_tone,
    "graphiceq": _add_graphic,
    "convolver": _add_convolver,
    "ddc": _add_ddc,
    "crossfeed": _add_crossfeed,
}


def _interpolated_tone(hz: Floats, centers: Floats, gains: Floats, akima: bool) -> Floats:
    """Returns the dB of the FIR modes: a cubic through the bands, over linear frequency."""
    from scipy.interpolate import Akima1DInterpolator, PchipInterpolator

    x, y = np.r_[0, centers, max(_TOP_HZ, centers[-1] + 1)], np.r_[gains[0], gains, gains[-1]]
    curve = Akima1DInterpolator(x, y, method="makima") if akima else PchipInterpolator(x, y)
    return np.asarray(curve(hz))


def _shelved_tone(hz: Floats, centers: Floats, gains: Floats, order: int) -> Floats:
    """Returns the dB of the IIR modes: a Butterworth high shelf for each step between bands."""
    edges = np.r_[centers[0], (centers[1:-1] + centers[2:]) / 2]
    total = np.full(len(hz), gains[0])
    for edge, step in zip(edges, np.diff(gains), strict=True):
        if abs(step) > 1e-6:
            # At its edge a shelf has 0.707 of its gain, in dB.
            top, at_edge = from_db(2 * step), from_db(2 * step / np.sqrt(2))
            below = np.tan(np.pi * edge / USUAL_RATE) / np.tan(np.pi * hz / USUAL_RATE)
            weight = (top - at_edge) / (at_edge - 1) * below ** (2 * order)
            total += to_db((top + weight) / (1 + weight)) / 2
    return total
