"""Reads the convolver, and finds its impulse response file."""

import os
import re
from pathlib import Path

import numpy as np

from rtdsp.arrays import Floats
from rtdsp.chain.response_file import read_response
from rtdsp.chain.stage import Stage
from rtdsp.chain.stages.fir import Fir, path_matrices
from rtdsp.formats.common.reading import Fault, Unsupported, find_file
from rtdsp.formats.easyeffects.settings import RATE, EffectSettings
from rtdsp.formats.easyeffects.stereo import SAME, SWAPPED, factor, mix, scaled
from rtdsp.text import plain, quoted

_FOLDERS_ABOVE = 3
# By the file's channel count, the matrices from inputs to responses and from responses to outputs.
_ROUTES = {2: (SAME, SAME), 4: path_matrices(2, 2)}
# A narrower width adds the mirrored response to direct paths, and subtracts it from crossed ones.
_MIRROR_SIGNS = {2: np.ones(2), 4: np.array([1, -1, -1, 1])}


def convolver(settings: EffectSettings) -> list[Stage]:
    settings.ignore("sofa", "kernel-path")
    width = settings.number("ir-width", 100, 0, 200) / 100
    normalizes = settings.flag("autogain", True)
    dry, wet = factor(settings.fader("dry", None)), factor(settings.fader("wet", 0))
    if not (written := settings.text("kernel-name") or settings.text("kernel-path")):
        return []
    file = _find(written, settings.reading.path)
    taps, rate = read_response(file)
    if len(taps) not in (1, 2, 4) or rate is None:
        raise Fault(f"{plain(str(file))} must be audio of 1, 2 or 4 channels")
    count, mirrored = max(len(taps), 2), (1 - width) / (1 + width)
    signs = _MIRROR_SIGNS[count]
    # EasyEffects resamples the taps as if they were sound, which changes their gain.
    wet *= RATE / rate
    if normalizes:
        if settings.has("state"):  # Only PulseEffects writes this key.
            energy = _energies(taps).mean()
        else:
            energy = _energies(taps + mirrored * signs[: len(taps), np.newaxis] * taps[::-1]).max()
        wet /= np.sqrt(energy * RATE / rate) or 1
    if rate != RATE:
        settings.reading.notice(
            f"the response is for {rate:g} Hz, and has the level that EasyEffects gives it "
            f"at {RATE} Hz"
        )
    if count == 2 and not (mirrored or dry):
        return [Fir(file=str(file)), *scaled(wet)]
    spread, gather = _ROUTES[count]
    inputs, outputs = [spread], [wet * gather]
    if mirrored:
        inputs.append(inputs[0] @ SWAPPED)
        outputs.append(SWAPPED @ outputs[0] * mirrored * signs)
    groups = np.arange(count * len(inputs)).reshape(-1, count) + 1
    if dry:
        inputs.append(SAME)
        outputs.append(dry * SAME)
    convolutions = [Fir(file=str(file), channels=group.tolist()) for group in groups]
    return [mix(np.vstack(inputs)), *convolutions, mix(np.hstack(outputs))]


def _energies(taps: Floats) -> Floats:
    return np.asarray(np.square(taps).sum(axis=1))


def _find(written: str, preset: Path) -> Path:
    """Finds the response, by name if need be: a path is that of the machine that saved it."""
    name = re.split(r"[/\\]", written)[-1]
    stem = re.sub(r"(?i)\.(irs|wav|sofa)$", "", name)
    folders = _folders(preset)
    names = [f"{stem}.irs", f"{name}.irs", f"{stem}.wav", f"{stem}.sofa"]
    places = [str(folder / each) for folder in folders for each in names]
    for place in ([written] if name != written else []) + places:
        if "\0" not in place and os.path.isfile(file := find_file(place, preset)):  # noqa: PTH113
            if file.suffix.lower() == ".sofa":
                raise Unsupported(f"the convolver's SOFA file {quoted(file.name, 200)}")
            return Path(os.path.normpath(file))
    raise Unsupported(
        f"the convolver without its response {quoted(names[0], 200)}, "
        "which belongs beside the preset or in a folder 'irs' there"
    )


def _folders(preset: Path) -> list[Path]:
    near = Path(os.path.realpath(preset)).parents
    home = Path(os.path.expanduser("~"))  # noqa: PTH111 - this one never raises
    data = Path(os.environ.get("XDG_DATA_HOME") or home / ".local/share")
    config = Path(os.environ.get("XDG_CONFIG_HOME") or home / ".config")
    apps = home / ".var/app"
    own = [
        *(base / "easyeffects" for base in (data, config)),
        *(apps / f"com.github.wwmm.easyeffects/{base}/easyeffects" for base in ("data", "config")),
        config / "PulseEffects",
        apps / "com.github.wwmm.pulseeffects/config/PulseEffects",
    ]
    return [near[0], *(folder / "irs" for folder in (*near[: 1 + _FOLDERS_ABOVE], *own))]
