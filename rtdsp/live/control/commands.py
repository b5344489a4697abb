"""The table of live commands, which OSC, the control socket and the UI all go through."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rtdsp.chain.bands import BAND_TYPES, band_at, rounded, with_value
from rtdsp.chain.chain import Chain, in_series
from rtdsp.chain.channels import CHANNELS
from rtdsp.chain.kinds import Choice, FilePath, Kind, ListOf, Number
from rtdsp.chain.sliders import read_sliders, with_gains, with_preamp
from rtdsp.chain.stage import MAX_STAGES
from rtdsp.chain.stages.equalizers import MAX_BANDS, SLIDER_DB
from rtdsp.design.classical.prototypes import MAX_ORDER
from rtdsp.errors import PresetError, StageError, UsageError
from rtdsp.formats import library, opened
from rtdsp.live.control.reload import SeriesLoader
from rtdsp.live.interfaces import ReloaderLike, SessionLike
from rtdsp.live.request import checked_value
from rtdsp.text import counted, quoted, suggestion


class _SliderValue(Number):
    def read(self, value: object) -> float:
        return round(super().read(value), 4)  # A preset must not show OSC's float32 error.


class _KnobValue(Number):
    def read(self, value: object) -> float:
        return rounded(super().read(value), 6)


class SwitchPosition(Kind):
    """The argument of a switch: True for on, False for off, and None for toggle."""

    def read(self, value: object) -> bool | None:
        if value in (1, "1", "on", "true"):
            return True
        if value in (0, "0", "off", "false"):
            return False
        if value != "toggle":
            raise StageError(f"{quoted(value)} is not {self.describe()}")
        return None

    def describe(self) -> str:
        return "on, off, toggle, 0 or 1"


@dataclass(frozen=True)
class RemoteControl:
    """Runs live commands on a session and its reloader."""

    session: SessionLike
    reloader: ReloaderLike

    def run(self, name: str, values: Sequence[object]) -> Sequence[str]:
        """Runs a command and returns notices. `values` may be text. An error changes nothing."""
        arguments = read_arguments(name, values)
        return COMMANDS[name].effect(self, *arguments) or ()


@dataclass(frozen=True)
class Command:
    help: str
    # Each argument's name in the help, and its kind. In a dict, the previous argument picks one.
    arguments: dict[str, Kind | dict[str, Kind]]
    # This takes the `RemoteControl` and then the arguments, and may return notices.
    effect: Callable[..., Sequence[str] | None]


def read_arguments(name: str, values: Sequence[object]) -> list[object]:
    if name not in COMMANDS:
        raise UsageError(f"{quoted(name)} is not a command; {suggestion(name, COMMANDS)}")
    command = COMMANDS[name]
    if len(values) != len(command.arguments):
        raise UsageError(
            f"{name} takes {' '.join(command.arguments)}, not {counted(len(values), 'value')}"
        )
    arguments: list[Any] = []
    for kinds, value in zip(command.arguments.values(), values, strict=True):
        kind = kinds[arguments[-1]] if isinstance(kinds, dict) else kinds
        arguments.append(checked_value(kind, value))
    return arguments


def play_preset(remote: RemoteControl, path: Path, *further: Path) -> Sequence[str]:
    """Plays the presets in series and watches their files. Returns notices."""
    presets = [library.load(each) for each in (path, *further)]
    load = SeriesLoader(lambda: in_series(list(map(library.load, (path, *further)))), further)
    chain = in_series(presets)
    remote.session.change(chain=chain, solo=0)
    remote.reloader.watch(path, load)
    for notice in chain.notices:
        remote.session.events.post("notice", notice)
    return [*chain.notices, *keep_opened(remote.session, path, presets[0])]


def keep_opened(session: SessionLike, path: Path, chain: Chain) -> list[str]:
    """Adds a preset to the opened files. It plays regardless, so a failure is only a notice."""
    try:
        opened.remember(path, chain)
    except PresetError as error:
        session.events.post("notice", notice := f"no copy of {quoted(path.name)} is kept: {error}")
        return [notice]
    return []


def _preset(remote: RemoteControl, preset: str) -> Sequence[str]:
    return play_preset(remote, library.locate(preset))


def _editing(change: Callable[..., Chain]) -> Callable[..., None]:
    """Makes a command's effect from `change`, which takes a chain and then the arguments."""
    return lambda remote, *arguments: remote.session.edit(lambda chain: change(chain, *arguments))


def _with_sliders(chain: Chain, gains: Sequence[float]) -> Chain:
    sliders = read_sliders(chain)
    if not sliders.exact and len(gains) != len(sliders.centers):
        given, there = counted(len(gains), "gain"), counted(len(sliders.centers), "slider")
        raise UsageError(f"{given} cannot set {there}; give one for each")
    return with_gains(chain, gains)


def with_band(chain: Chain, band: int, db: float) -> Chain:
    """Sets the slider `band`, counted from 1. The UI's sliders use this too."""
    # A bank of linear gains has more digits than a slider, or a saved preset, should show.
    gains = [round(gain, 4) for gain in read_sliders(chain).gains]
    if band > len(gains):
        raise UsageError(f"there are only {len(gains)} bands")
    if gains[band - 1] == db:
        return chain
    gains[band - 1] = db
    return with_gains(chain, gains)


def with_filter(chain: Chain, number: int, key: str, value: object) -> Chain:
    """Sets a key of the parametric band `number`. The UI's parametric view uses this too."""
    if value is None and isinstance(FILTER_KEYS[key], SwitchPosition):
        value = not getattr(band_at(chain, number).stage, key, False)
    return with_value(chain, number, key, value)


def _solo(remote: RemoteControl, number: int) -> None:
    if number:
        band_at(remote.session.playback.chain, number)  # This raises if there is no such band.
    remote.session.change(solo=number)


def _switch(name: str, remote: RemoteControl, position: bool | None) -> None:
    if position is None:
        remote.session.toggle(name)
    else:
        remote.session.change(**{name: position})


_DB = _SliderValue(-SLIDER_DB, SLIDER_DB, "dB")
_BAND = Number(1, MAX_BANDS, whole=True)
_SWITCH: dict[str, Kind | dict[str, Kind]] = {"on|off|toggle": SwitchPosition()}
FILTER_KEYS: dict[str, Kind] = {
    "freq": _KnobValue(10, 40_000, "Hz"),
    "gain": _DB,
    "q": _KnobValue(0.05, 100),
    "order": Number(1, MAX_ORDER, whole=True),
    "type": Choice(BAND_TYPES),
    "channels": CHANNELS,
    "enabled": SwitchPosition(),
    "matched": SwitchPosition(),
}

COMMANDS = {
    "preset": Command("Play a preset, by name or file.", {"PRESET": FilePath()}, _preset),
    "gains": Command(
        "Set every slider.", {"DB,...": ListOf(_DB, MAX_BANDS)}, _editing(_with_sliders)
    ),
    "band": Command(
        "Set one slider, counted from 1.", {"N": _BAND, "DB": _DB}, _editing(with_band)
    ),
    "filter": Command(
        "Set a parametric band's freq, gain, q, type, ...",
        {
            "N": Number(1, MAX_STAGES, whole=True),
            "KEY": Choice((*FILTER_KEYS,)),
            "VALUE": FILTER_KEYS,
        },
        _editing(with_filter),
    ),
    "solo": Command(
        "Hear one parametric band alone; 0 ends that.",
        {"N": Number(0, MAX_STAGES, whole=True)},
        _solo,
    ),
    "preamp": Command("Set the gain before the chain.", {"DB": _DB}, _editing(with_preamp)),
    "bypass": Command("Leave the chain out.", _SWITCH, functools.partial(_switch, "bypass")),
    "mute": Command("Silence the output.", _SWITCH, functools.partial(_switch, "mute")),
}
