"""Loops a file or a synthesized signal into a ring buffer, well ahead of the callback."""

import itertools
import threading
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from rtdsp.arrays import Floats
from rtdsp.engine.ring import RingWriter
from rtdsp.errors import AudioFileError, Error
from rtdsp.live.audio.backend import Notify
from rtdsp.live.protocol.messages import Synthesizer

_AHEAD_SECONDS = 2
_KEPT_SAMPLES = 1 << 22  # A file up to this long is read only once.


class Player:
    def __init__(self, source: Path | Synthesizer, rate: int) -> None:
        self.notices: list[str] = []
        self.speakers: tuple[str, ...] | None = None
        if isinstance(source, Path):
            self._blocks = self._from_file(source, rate)
        else:
            self._blocks = itertools.repeat(source(rate))
        self._block = next(self._blocks)
        self.channels = self._block.shape[1]
        self._writer = RingWriter(self.channels, _AHEAD_SECONDS * rate)
        self.ring = self._writer.ring

    def start(self, notify: Notify) -> None:
        self._fill()
        threading.Thread(target=self._keep_filling, args=(notify,), daemon=True).start()

    def _fill(self) -> None:
        while (taken := self._writer.write(self._block)) == len(self._block):
            self._block = next(self._blocks)
        self._block = self._block[taken:]

    def _keep_filling(self, notify: Notify) -> None:
        try:
            while True:
                time.sleep(_AHEAD_SECONDS / 20)
                self._fill()
        except Error as error:
            notify(error)

    def _from_file(self, path: Path, rate: int) -> Iterator[Floats]:
        from rtdsp.files.read.reader import open_audio

        with open_audio(path) as source:
            file_rate, channels = source.rate, source.channels
            self.notices += [*source.notices, *source.warnings]
            self.speakers = source.speakers
        if file_rate == rate:
            yield from _looped(path)
            return
        import soxr

        self.notices.append(f"playing {path.name} resampled from {file_rate} to {rate} Hz")
        resampler = soxr.ResampleStream(file_rate, rate, channels, "float64", "VHQ")
        for block in _looped(path):
            yield resampler.resample_chunk(np.nan_to_num(block, posinf=0, neginf=0))


def _looped(path: Path) -> Iterator[Floats]:
    from rtdsp.files.read.reader import open_audio

    while True:
        kept, samples = [], 0
        with open_audio(path) as source:
            for block in source.blocks():
                samples += block.size
                if samples <= _KEPT_SAMPLES:
                    kept.append(block.copy())
                yield block
        if not samples:
            raise AudioFileError(f"{path} holds no sound to play")
        if samples <= _KEPT_SAMPLES:
            whole = np.concatenate(kept)
            loop = np.tile(whole, (1 + 4096 // len(whole), 1))
            yield from itertools.cycle(np.array_split(loop, 1 + len(loop) // 65536))
