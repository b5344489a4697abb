"""Records a session's output to a WAV file. It reads the tap, so it never delays the audio."""

import contextlib
import os
import threading
from pathlib import Path

import numpy as np

from rtdsp.engine.telemetry import Tap
from rtdsp.errors import AudioFileError, UsageError
from rtdsp.live.events import Events
from rtdsp.live.protocol.messages import Request
from rtdsp.text import quoted

_WRITE_INTERVAL_SECONDS = 0.1


class Recorder:
    """A WAV recorder that updates the header after each write, so a crash leaves a valid file."""

    def __init__(self, path: Path, force: bool, request: Request) -> None:
        if path.suffix.lower() != ".wav":
            raise UsageError(f"a recording is a WAV file, so {quoted(path)} must end in .wav")
        with contextlib.suppress(OSError):
            if isinstance(request.play, Path) and path.samefile(request.play):
                raise UsageError(f"{quoted(path)} is being played; record to another file")
        self.path, self._force = path, force
        self.recording = False
        self._thread: threading.Thread | None = None

    def open(self, events: Events) -> None:
        """Opens the file, to fail early. An existing one is emptied only when the sound starts."""
        self._created = not os.path.lexists(self.path)
        try:
            self._file = self.path.open("xb" if self._created or not self._force else "r+b", 0)
        except FileExistsError:
            raise AudioFileError(
                f"{quoted(self.path)} exists; give --force to replace it"
            ) from None
        except OSError as error:
            raise AudioFileError(f"cannot write {quoted(self.path)}: {error.strerror}") from None
        self._events, self._closing, self._thread = events, threading.Event(), None
        self.recording = True

    def set_tap(self, tap: Tap) -> None:
        """Records from `tap` from now on. Call this each time that a stream starts."""
        self._tap = tap
        self._force = False  # Starting the session again must not overwrite this recording.
        if self._thread is None:
            self._thread = threading.Thread(target=self._run, daemon=True)
            self._thread.start()

    def close(self) -> None:
        if self._thread:
            self._closing.set()
            self._thread.join(0.5)  # A disk that hangs must not hold up quitting.
        elif self.recording:
            self._file.close()
            if self._created:
                self.path.unlink(missing_ok=True)
        self.recording = False

    def _run(self) -> None:
        try:
            with self._file:
                self._record()
        except (OSError, AudioFileError) as error:
            reason = getattr(error, "strerror", None) or error
            self._events.post("error", f"the recording has stopped ({reason}); the sound goes on")
        self.recording = False

    def _record(self) -> None:
        from rtdsp.files.target import Target
        from rtdsp.files.write.pcm_writer import PcmWriter

        tap, position, closing = self._tap, 0, False
        shape = round(tap.rate), tap.outputs
        if self.path.is_file():
            self._file.truncate(0)
        target = Target("WAV", "FLOAT", *shape, None, None, False, False, ())
        writer = PcmWriter(self._file, target, rewind=True)
        while not closing:
            closing = self._closing.wait(_WRITE_INTERVAL_SECONDS)
            newest = self._tap
            for current in dict.fromkeys((tap, newest)):  # After a restart, drain the old one.
                if current is not tap:
                    tap, position = current, 0
                if (tap.rate, tap.outputs) != shape:
                    raise AudioFileError("the device came back with another rate or channel count")
                block = tap.since(position)
                if lost := block.end - position - len(block.output):
                    self._events.post("error", f"the recording fell behind by {lost} frames")
                position = block.end
                writer.write(np.ascontiguousarray(block.output))
                writer.finish()
                self._file.seek(0, os.SEEK_END)
