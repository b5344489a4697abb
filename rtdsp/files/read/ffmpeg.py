"""Runs ffmpeg and ffprobe."""

import contextlib
import json
import re
import shutil
import subprocess
import tempfile
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import IO, Any

from rtdsp.text import plain

# Only containers that hold their own audio are allowed, as a playlist could open anything.
_CONTAINERS = (
    "aac,ac3,aiff,amr,ape,asf,au,avi,caf,dsf,dts,eac3,flac,flv,matroska,mov,mp3,mpc,mpc8,mpeg,"
    "mpegts,mxf,ogg,shn,tak,truehd,tta,w64,wav,wv"
)
# By default ffmpeg applies the night-mode compression of AC-3 and E-AC-3. None of its other
# decoders applies any optional processing, and they ignore this option.
AS_MASTERED = ("-drc_scale", "0")
_ERROR = re.compile(r"(?:\[([^]]*) @ \w+\] )*\[(?:error|fatal|panic)\] (.+)")
# This matches errors of the input. The log gives all of a demuxer's names, or its input's number.
_READER = re.compile(r"\[(?:in#|[^]@]*,)|\[error\] file:.*(?:Invalid data|corrupt input)")


class Ffmpeg:
    """A running ffmpeg process, which is killed at the latest when `stack` closes."""

    def __init__(self, arguments: list[str], stack: contextlib.ExitStack, **pipes: Any) -> None:
        self._log: IO[bytes] = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        command = ["ffmpeg", "-nostdin", "-nostats", "-v", "repeat+level+verbose", *arguments]
        self.process = stack.enter_context(subprocess.Popen(command, stderr=self._log, **pipes))
        stack.callback(self.process.kill)

    def log(self) -> Iterator[str]:
        """Waits for ffmpeg to end, and returns the lines of its log."""
        self.process.wait()
        self._log.seek(0)
        return (line.decode(errors="replace").strip() for line in self._log)

    def complaint(self, picture_codecs: Collection[str] = (), *, of_input: bool = True) -> str:
        """Waits for ffmpeg to end. Returns its first error, or an empty string if all went well.

        Errors of `picture_codecs` are ignored: a start between key frames causes harmless ones.
        """
        excused = {*picture_codecs, "NULL"} if picture_codecs else set()
        for line in self.log():
            error = _ERROR.match(line)
            if error and error[1] not in excused and (of_input or not _READER.match(line)):
                return plain(error[2][:200])
        return f"status {self.process.returncode}" if self.process.returncode else ""


def is_installed() -> bool:
    return bool(shutil.which("ffmpeg") and shutil.which("ffprobe"))


def url(path: Path) -> str:
    return f"file:{path.absolute()}"


def opening(path: Path) -> tuple[str, ...]:
    return "-protocol_whitelist", "file", "-format_whitelist", _CONTAINERS, "-i", url(path)


def probe(opened: Sequence[str], *shown: str) -> dict[str, Any]:
    """Returns ffprobe's report, which is empty for a file that it cannot read."""
    command = ["ffprobe", "-v", "quiet", *shown, "-of", "json=compact=1", *opened]
    done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True)
    return {} if done.returncode else dict(json.loads(done.stdout.decode(errors="replace")))
