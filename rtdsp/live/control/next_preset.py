"""Serves `ctl next` and `ctl previous`, which skip much louder presets and keep unsaved edits."""

import contextlib
import threading
from pathlib import Path

from rtdsp.chain.chain import Chain
from rtdsp.chain.curve import curve
from rtdsp.errors import Error, PresetError
from rtdsp.formats import drafts, library, opened
from rtdsp.live.control.commands import RemoteControl, play_preset
from rtdsp.live.playback import TRIAL_BOOST_DB
from rtdsp.rates import DESKTOP_RATE
from rtdsp.text import quoted

_switching = threading.Lock()  # A hot key can be pressed again before its first press is done.


def play_next(remote: RemoteControl, by: int) -> list[str]:
    """Plays the next preset of the list that can play here, or if `by` is -1 the one before."""
    with _switching:
        chain, preset = remote.session.playback.committed_chain, remote.reloader.path
        preset = preset and opened.readable(preset.absolute())
        notices, boost_db = _keep_edits(chain, preset), _boost_db(chain)
        for path in _presets_after(preset, by):
            try:
                if (rise_db := _boost_db(library.load(path)) - boost_db) > TRIAL_BOOST_DB:
                    raise PresetError(f"it is up to {rise_db:.0f} dB louder, so ask for it by name")
                return [*notices, *play_preset(remote, path), f"playing {quoted(path.stem)}"]
            except Error as error:
                notices.append(f"skipped {quoted(path.stem)}: {str(error).partition(';')[0]}")
    raise PresetError("no preset can play on this stream")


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
