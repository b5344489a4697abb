"""Listens to a file for mains hum."""

import itertools
import math
from collections.abc import Iterable, Iterator

import numpy as np

from rtdsp.files.containers.source import AudioSource
from rtdsp.files.containers.subtypes import Samples, to_floats
from rtdsp.microphone.hum import TAKE_SECONDS, Hum, find_hum

_MOST_TAKES = 12


def find_hum_in(source: AudioSource, blocks: Iterable[Samples]) -> Hum | None:
    """From takes spread over the file, or from its start if its length is not known."""
    frames = round(TAKE_SECONDS * source.rate)
    stride = max(1, math.ceil((source.frames or 0) / frames / _MOST_TAKES))
    takes = itertools.islice(_takes(blocks, frames), 0, stride * _MOST_TAKES, stride)
    return find_hum(map(to_floats, takes), source.rate)


def _takes(blocks: Iterable[Samples], frames: int) -> Iterator[Samples]:
    waiting: list[Samples] = []
    for block in blocks:
        waiting.append(block)
        while sum(map(len, waiting)) >= frames:
            joined = np.concatenate(waiting)
            waiting = [joined[frames:]]
            yield joined[:frames]
    if waiting:
        yield np.concatenate(waiting)
