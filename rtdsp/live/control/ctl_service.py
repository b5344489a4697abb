"""The requests that a running rtdsp serves for `rtdsp ctl`."""

import contextlib
import dataclasses
import os
import threading
from collections.abc import Callable, Sequence
from pathlib import Path

from rtdsp.chain.bands import read_bands
from rtdsp.chain.chain import Chain
from rtdsp.chain.curve import curve
from rtdsp.chain.sliders import read_preamp, read_sliders
from rtdsp.chain.stage import Stage
from rtdsp.errors import Error, PresetError, UsageError
from rtdsp.formats import drafts, library, opened
from rtdsp.live.control.commands import RemoteControl, SwitchPosition, play_preset
from rtdsp.live.control.reload import Reloader
from rtdsp.live.control.server import Handlers
from rtdsp.live.playback import TRIAL_BOOST_DB
from rtdsp.live.request import checked_value
from rtdsp.live.session import Session
from rtdsp.rates import DESKTOP_RATE
from rtdsp.text import quoted

_EVENTS_SHOWN, _LONGEST_STAGE = 5, 300
_STREAM_KEYS = (
    "rate",
    "block",
    "input_channels",
    "output_channels",
    "latency_ms",
    "two_clocks",
    "asleep",
)
_stepping = threading.Lock()  # A hot key can be pressed again before its first press is done.


def summary(session: Session) -> dict[str, object]:
    """Describes the stream and its statistics. The stream's values are None until it opens."""
    stream: dict[str, object] = dict.fromkeys(("input", "output", *_STREAM_KEYS))
    with contextlib.suppress(UsageError):
        info = session.info
        stream |= {"input": info.input and info.input.label, "output": info.output.label}
        stream |= {key: getattr(info, key) for key in _STREAM_KEYS}
    return stream | dataclasses.asdict(session.stats)


@dataclasses.dataclass
class CtlService:
    """The names of the handlers and their arguments are the protocol. Most return notices."""

    session: Session
    reloader: Reloader
    name: str
    state: Callable[[], str]
    log: Path | None = None

    def handlers(self) -> Handlers:
        own = self.status, self.run, self.step, self.programs, self.exclude, self.input
        return {each.__name__: each for each in own}

    def status(self) -> dict[str, object]:
        session, preset = self.session, self.reloader.path
        playback = session.playback
        sliders = read_sliders(playback.chain)
        events = session.events.since(0)[0][-_EVENTS_SHOWN:]
        return {
            "name": self.name,
            "pid": os.getpid(),
            "state": self.state(),
            "mode": session.request.desktop or "devices",
            "fault": session.fault or None,
            "preset": preset and preset.stem,
            "preset_file": preset and preset.absolute(),
            "bypass": playback.bypass,
            "mute": playback.mute,
            "preamp": read_preamp(playback.chain),
            "gains": sliders.gains,
            "centers": sliders.centers,
            "filters": [str(band.stage) for band in read_bands(playback.chain)],
            "stages": [_brief(stage) for stage in playback.chain],
            "solo": playback.solo,
            "trim": getattr(playback.trim, "db", 0.0),
            **summary(session),
            "events": [dataclasses.asdict(event) for event in events],
            "log": self.log,
        }

    def run(
        self,
        command: str,
        values: list[object],
        folder: str = "",
        skip_unsupported: bool = False,
        then: Sequence[str] = (),
    ) -> list[str]:
        """Runs one of the commands that OSC has too. `folder` is the client's working folder."""
        before, remote = self.session.notices, RemoteControl(self.session, self.reloader)
        if command == "preset":
            values = [_resolve_preset(each, Path(folder)) for each in (*values, *then)]
        if command == "preset" and (skip_unsupported or then) and len(values) == 1 + len(then):
            notices = _play(remote, [library.locate(str(v)) for v in values], skip_unsupported)
        else:
            notices = remote.run(command, values)
        return [*notices, *(each for each in self.session.notices if each not in before)]

    def step(self, by: int) -> list[str]:
        """Plays the next preset that can play here, or if `by` is -1 the previous one.

        A hot key is pressed blindly, so this skips much louder presets, and keeps unsaved edits.
        """
        with _stepping:
            chain, preset = self.session.playback.committed_chain, self.reloader.path
            preset = preset and opened.readable(preset.absolute())
            notices, boost_db = _keep_edits(chain, preset), _boost_db(chain)
            for path in _presets_after(preset, by):
                try:
                    if (db := _boost_db(library.load(path)) - boost_db) > TRIAL_BOOST_DB:
                        raise PresetError(f"it is up to {db:.0f} dB louder, so ask for it by name")
                    notices += play_preset(RemoteControl(self.session, self.reloader), path)
                    return [*notices, f"playing {quoted(path.stem)}"]
                except Error as error:
                    notices.append(f"skipped {quoted(path.stem)}: {str(error).partition(';')[0]}")
        raise PresetError("no preset can play on this stream")

    def programs(self) -> list[dict[str, object]]:
        return list(map(dataclasses.asdict, self.session.list_programs()))

    def exclude(self, program: str, position: object) -> list[str]:
        return self.session.set_excluded(str(program), checked_value(SwitchPosition(), position))

    def input(self, device: str) -> list[str]:
        follows = device == "default" and self.session.request.desktop == "microphone"
        self.session.choose_input(None if follows else str(device))
        source = self.session.info.input
        return [f"listening to {quoted(source.label)}"] if source else []


def _play(remote: RemoteControl, paths: list[Path], skip_unsupported: bool) -> Sequence[str]:
    if not skip_unsupported:
        return play_preset(remote, *paths)
    imported = [opened.import_supported(path) for path in paths]
    play_preset(remote, *(copy for copy, _ in imported))
    return [notice for _, notices in imported for notice in notices]


def _brief(stage: Stage) -> str:
    """Spells a stage as `-f` takes it, but cuts short a long one, such as an FIR filter."""
    text = str(stage)
    return text if len(text) <= _LONGEST_STAGE else f"{text[:_LONGEST_STAGE]}..."


def _resolve_preset(preset: object, folder: Path) -> object:
    """Resolves a preset's name, or a path relative to the client's folder and never to ours."""
    if not isinstance(preset, str) or not preset or preset in library.entries():
        return preset
    path = folder / os.path.expanduser(preset)  # noqa: PTH111
    if os.path.isfile(readable := opened.readable(path)):  # noqa: PTH113
        return readable
    try:
        found = library.locate(preset)
    except PresetError:
        if listed := next((each for each in opened.listed() if each.stem == preset), None):
            return listed
        if path.suffix or path.name != preset:
            return path
        raise
    return found if found.is_absolute() else path


def _presets_after(playing: Path | None, by: int) -> list[Path]:
    entries = sorted(library.entries().values(), key=lambda entry: entry.bundled)
    paths = [*opened.listed(), *(e.path for e in entries if not library.is_draft(e.path))]
    paths = paths if by > 0 else paths[::-1]
    after = paths.index(playing) + 1 if playing in paths else 0
    return paths[after:] + paths[:after]


def _keep_edits(chain: Chain, preset: Path | None) -> list[str]:
    """Saves the chain as a draft, unless its preset or a draft holds it. Returns notices."""
    if not len(chain):
        return []
    for path in filter(None, (preset, *drafts.list_drafts())):
        with contextlib.suppress(Error):
            if library.load(path).stages == chain.stages:
                return []
    whole = opened.with_kept_files(chain, preset) if preset else chain
    draft = drafts.write_draft(whole, chain.name or (preset.stem if preset else "Untitled"))
    drafts.remove_old_drafts()
    return [f"unsaved edits are kept as the preset {draft.stem}"]


def _boost_db(chain: Chain) -> float:
    """The peak gain of the linear stages. A compressor's reduction offsets its make-up gain."""
    filters = Chain(stage for stage in chain if stage._linear)
    try:
        return max(0.0, float(curve(filters, DESKTOP_RATE, 2).db.max()))
    except Error:  # It may be made for another rate or layout, and playing it will tell.
        return 0.0
