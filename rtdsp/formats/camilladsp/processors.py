"""Reads and writes CamillaDSP's Compressor and NoiseGate."""

import math
from typing import Any

import numpy as np

from rtdsp.arrays import to_db
from rtdsp.chain.channels import MAX_CHANNELS
from rtdsp.chain.kinds import Number
from rtdsp.chain.stage import Stage
from rtdsp.chain.stages.camilla import CamillaCompressor, CamillaGate
from rtdsp.chain.steps.banded import BandedStep
from rtdsp.chain.steps.dynamics import DynamicsStep
from rtdsp.chain.steps.follower import FollowerStep
from rtdsp.design.levels.dynamics import one_pole
from rtdsp.formats.camilladsp.filters import clipper, refuse_newer_keys
from rtdsp.formats.common import shapes
from rtdsp.formats.common.nodes import Node
from rtdsp.formats.common.reading import Fault, Unsupported
from rtdsp.text import counted, quoted

_SHARED = ("channels", "attack", "release", "threshold", "monitor_channels", "process_channels")
# CamillaDSP takes a negative attenuation as a boost, not as another way to write the cut.
_ATTENUATION = Number(0, 1000, "dB")
# These multiply our attack and release times on export. CamillaDSP's envelope dips at each zero
# crossing, and with these factors it compresses music and speech as much as we do.
_PEAK_TIMES, _RMS_TIMES = (0.1, 10), (1, 3)


def read_processor(name: str, node: Node, count: int | None) -> list[Stage]:
    """Reads a processor. `count` is the number of channels that reach it, if that is known."""
    kind = node["type"].text()
    if kind.lower() not in ("compressor", "noisegate"):
        raise Unsupported(f"the {quoted(kind)} processor {quoted(name)}")
    refuse_newer_keys(given := node["parameters"])
    own_count = given["channels"].integer(1, MAX_CHANNELS)
    if count not in (None, own_count):
        raise Fault(f"the processor takes {counted(own_count, 'channel')}, but gets {count}")
    monitored, processed = (
        _channels(given, f"{key}_channels", own_count) for key in ("monitor", "process")
    )
    channels = None if len(processed) == own_count else processed
    shared: dict[str, Any] = {
        "threshold": given["threshold"].number("db"),
        "attack": shapes.tidy(1000 * given["attack"].number()),
        "release": shapes.tidy(1000 * given["release"].number()),
        "key": None if monitored == processed else monitored,
        "channels": channels,
    }
    if kind.lower() == "noisegate":
        given.only(*_SHARED, "attenuation")
        return [CamillaGate(range=_ATTENUATION.read(given["attenuation"].number("db")), **shared)]
    given.only(*_SHARED, "factor", "makeup_gain", "clip_limit", "soft_clip")
    ratio, makeup = given["factor"].number(), given.number_or_null("makeup_gain", 0, "db")
    clipping = [clipper(given).replace(channels=channels)] if given.get("clip_limit") else []
    return [CamillaCompressor(ratio=ratio, makeup=makeup, **shared), *clipping]


def _channels(given: Node, key: str, count: int) -> list[int]:
    listed = found.items() if (found := given.get(key)) else []
    return sorted({item.integer(0, count - 1) + 1 for item in listed} or range(1, count + 1))


def has_processor(step: BandedStep) -> bool:
    """Whether CamillaDSP has a processor that does what `step` does, or nearly so."""
    if isinstance(step, FollowerStep):
        return step.bands[0].detection == "decibels"
    band, *others = step.bands
    return not (others or band.dry or len(band.filter) or len(band.side_chain) or step.latency)


def write_processors(step: BandedStep, count: int) -> list[dict[str, Any]]:
    """Returns a processor for each group of linked channels, in audio of `count` channels."""
    if isinstance(step, DynamicsStep):
        return _approximations(step, count)
    assert isinstance(step, FollowerStep)
    (band,) = step.bands
    attack, release = (
        -1 / math.log1p(-min(coefficient, one_pole(1))) / step.rate
        for coefficient in (band.attack, band.release)
    )
    values = {"attack": attack, "release": release, "threshold": band.curve.threshold}
    values |= _strength(band.curve.switches, band.curve.range, band.curve.slope, band.wet)
    return [_processor(count, values, band.detectors[0].key_channels, step.channels)]


def _approximations(step: DynamicsStep, count: int) -> list[dict[str, Any]]:
    (band,) = step.bands
    curve, timing = band.curve, band.timing
    attack, release = (max(frames, 1) / step.rate for frames in (timing.attack, timing.release))
    if not curve.expands:
        quicker, slower = _RMS_TIMES if step.averaging else _PEAK_TIMES
        attack, release = attack * quicker, release * slower
    processors = []
    for channels in [step.channels] if step.linked else [(each,) for each in step.channels]:
        keys = step.key_channels or channels
        offset = _reads_higher_by(len(keys), attack / release, bool(step.averaging))
        values = {"attack": attack, "release": release, "threshold": curve.threshold + offset}
        values |= _strength(curve.expands, curve.range, curve.slope, band.wet)
        processors.append(_processor(count, values, keys, channels))
    return processors


def _strength(is_gate: bool, range: float, slope: float, makeup: float) -> dict[str, float]:
    if is_gate:
        return {"attenuation": range}
    return {"factor": 1 / (1 - slope), "makeup_gain": float(to_db(makeup))}


def _processor(
    count: int, values: dict[str, float], keys: tuple[int, ...], channels: tuple[int, ...]
) -> dict[str, Any]:
    parameters = {
        "channels": count,
        **{key: shapes.tidy(value) for key, value in values.items()},
        "monitor_channels": list(keys),
        "process_channels": list(channels),
    }
    kind = "NoiseGate" if "attenuation" in values else "Compressor"
    return {"type": kind, "parameters": parameters}


def _reads_higher_by(keys: int, attack_by_release: float, rms: bool) -> float:
    """Returns how many dB higher CamillaDSP's detector reads than ours, for a tone on every key.

    The tone is steady. CamillaDSP's level settles where crests and troughs pull on it equally.
    """
    wave = to_db(np.sin(np.linspace(0, np.pi / 2, 1001)[1:]))
    level = 0.0
    for _ in range(30):
        level = float(np.average(wave, weights=np.where(wave >= level, 1, attack_by_release)))
    return round(20 * math.log10(keys) + level + (3.01 if rms else 0), 2)
