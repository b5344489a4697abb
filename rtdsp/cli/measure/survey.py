"""Collects a room's takes (one sweep each), and saves each at once so that none can be lost."""

import datetime
import io
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import soundfile

from rtdsp.atomic import is_read_only, replacing
from rtdsp.cli.common import output
from rtdsp.cli.measure.options import MeasureOptions
from rtdsp.errors import Error, UsageError
from rtdsp.files.curves import read_calibration
from rtdsp.measuring.response import MeasuredResponse, as_text, mean_curve, response_of
from rtdsp.measuring.take import Take
from rtdsp.text import counted, quoted


class Slot(NamedTuple):
    """Identifies one take of a survey. The fields are JSON keys."""

    speaker: str
    position: int  # from 1
    before: bool = False  # whether this is the reference take, which bypasses the chain


@dataclass(frozen=True)
class SavedTake:
    slot: Slot
    take: Take
    response: MeasuredResponse
    path: Path
    level_dbfs: float | None  # None if it was played elsewhere


class RoomSurvey:
    def __init__(self, options: MeasureOptions, slots: Sequence[Slot]) -> None:
        """Checks that every file can be written, before any sound is played."""
        assert options.out
        self.out, self._options, self._slots = options.out, options, slots
        self.saved: list[SavedTake] = []
        self.header = {"Dated": f"{datetime.datetime.now():%Y-%m-%d %H:%M}"}
        self.microphone = None
        if options.calibration:
            self.microphone = read_calibration(options.calibration)
            output.notices(self.microphone.notices)
            self.header["Microphone calibration"] = f"{options.calibration.name}, included"
        if not self.out.name or self.out.suffix.lower() in (".wav", ".flac"):
            raise UsageError("--out names a text file, such as room.txt; --impulse adds WAV files")
        texts = [self._path(slot) for slot in slots]
        impulses = [path.with_suffix(".wav") for path in texts if options.impulse]
        given = [*options.recordings, options.sweep, options.calibration]
        require_writable([self.out, *texts, *impulses], options.force, filter(None, given))
        require_writable(filter(None, [options.plot]), force=True)

    def add(self, slot: Slot, take: Take, level_dbfs: float | None = None) -> SavedTake:
        response, path = response_of(take, self.microphone), self._path(slot)
        header = {**self.header, "Measurement": path.stem, "Note": _describe(take)}
        if slot.before:
            header.pop("Measured through", None)
        write(path, as_text(response.curve, response.degrees, header).encode())
        if self._options.impulse:
            wav = io.BytesIO()
            soundfile.write(wav, response.impulse, take.rate, "FLOAT", format="WAV")
            write(path.with_suffix(".wav"), wav.getvalue())
        self.saved.append(saved := SavedTake(slot, take, response, path, level_dbfs))
        if path != self.out and not slot.before:
            curves = [each.response.curve for each in self.saved if not each.slot.before]
            note = f"the mean power of {counted(len(curves), 'take')}"
            header = {**self.header, "Measurement": self.out.stem, "Note": note}
            write(self.out, as_text(mean_curve(curves), None, header).encode())
        return saved

    def of(self, speaker: str, *, before: bool = False) -> list[SavedTake]:
        return [k for k in self.saved if (k.slot.speaker, k.slot.before) == (speaker, before)]

    def _path(self, slot: Slot) -> Path:
        """Names a take's file, such as room-before-L2.txt. `rtdsp fit` reads the side from it."""
        number = str(slot.position) if self._slots[-1].position > 1 else ""
        place = slot.speaker + "-" * slot.speaker[-1:].isdigit() + number
        words = filter(None, [self.out.stem, "before" * slot.before, place.rstrip("-")])
        return self.out.with_name("-".join(words) + self.out.suffix)


def require_writable(paths: Iterable[Path], force: bool, inputs: Iterable[Path] = ()) -> None:
    read = {os.path.realpath(path) for path in inputs}
    for path in paths:
        if os.path.realpath(path) in read:
            raise UsageError(f"{quoted(path, 200)} is an input; choose another --out")
        if path.exists() and not path.is_file():
            raise Error(f"cannot write {quoted(path, 200)}: it is not an ordinary file")
        if is_read_only(path):
            raise Error(f"{quoted(path, 200)} is read-only, so it is not replaced")
        if path.exists() and not force:
            raise Error(f"{quoted(path, 200)} exists; give --force to replace it")
        if not (path.parent.is_dir() and os.access(path.parent, os.W_OK)):
            raise Error(f"cannot write {quoted(path, 200)}: its folder is missing or read-only")


def write(path: Path, data: bytes) -> None:
    try:
        with replacing(path) as draft:
            draft.write_bytes(data)
    except OSError as error:
        raise Error(f"cannot write {quoted(path, 200)}: {error.strerror or error}") from None


def _describe(take: Take) -> str:
    low, high = take.trusted
    return (
        f"{take.margin_db:.0f} dB above the noise, and clear of it from {low:.0f} to {high:.0f} Hz"
    )
