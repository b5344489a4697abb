"""Opens one input for each pass, and runs the passes that only measure."""

import contextlib
import dataclasses
import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from rtdsp.chain.chain import Chain
from rtdsp.errors import AudioFileError, StageError
from rtdsp.files.containers.containers import Container
from rtdsp.files.containers.source import AudioSource
from rtdsp.files.containers.subtypes import Samples, to_floats
from rtdsp.files.job.output_meter import Levels, OutputMeter
from rtdsp.files.read.reader import Opener
from rtdsp.files.read.scanner import Scanner
from rtdsp.files.render import output_gain
from rtdsp.files.render.overlap import read_ahead
from rtdsp.files.render.render import Renderer
from rtdsp.files.settings import FileSettings
from rtdsp.files.target import Target, choose_target
from rtdsp.microphone.hum import TAKE_SECONDS, Hum, describe_hum, find_hum, without_hum

# This gets the share of the work that is done, from 0 to 1. It may raise to stop the work.
Progress: TypeAlias = Callable[[float], object]

_LISTENING_FRAMES = 1 << 16
_MOST_TAKES = 12


@dataclass
class Passes:
    open_input: Opener
    can_repeat: bool  # whether the input can be opened more than once
    scanner: Scanner
    chain: Chain
    container: Container
    settings: FileSettings
    progress: Progress | None
    notices: tuple[str, ...] = ()
    begun: int = 0

    def begin(self, stack: contextlib.ExitStack) -> tuple[AudioSource, Renderer, Target]:
        """Opens the input. If the chain or format refuses its widest layout, tries its first."""
        with contextlib.ExitStack() as attempt:
            source = attempt.enter_context(self.open_input())
            try:
                renderer = Renderer(source, self.chain, tail=self.settings.tail)
                target = choose_target(source, renderer.channels, self.container, self.settings)
            except (StageError, AudioFileError) as error:
                if not (self.can_repeat and self.scanner.stop_widening()):
                    raise
                self.notices += (f"the widest layout of the sound cannot be kept: {error}",)
            else:
                stack.push(attempt.pop_all())
                return source, renderer, target
        return self.begin(stack)

    def read(
        self, source: AudioSource, frames: int, stack: contextlib.ExitStack
    ) -> Iterator[Samples]:
        """Yields the input's blocks, and reports this pass's share of the progress."""
        before, self.begun = self.begun, self.begun + 1
        blocks, done = source.stored_blocks(frames), 0
        # A pipe is not read ahead, since a thread that is stuck on it could not be interrupted.
        for block in blocks if source.is_live else read_ahead(blocks, stack):
            yield block
            done += len(block)
            if self.progress:
                share = min(1, done / source.frames) if source.frames else 0
                # `passes` does not count repeated attempts, so the share is capped at 1.
                self.progress(min(1, (before + share) / self.settings.passes))

    def notch_hum(self) -> None:
        """Puts notches for the hum ahead of the chain, so that a limiter at its end stays last."""
        with contextlib.ExitStack() as stack:
            source = stack.enter_context(self.open_input())
            hum = _find_hum_in(source, self.read(source, _LISTENING_FRAMES, stack))
        if hum:
            self.chain = self.chain.with_stages([*without_hum(Chain(), hum), *self.chain])
        self.notices += (describe_hum(hum),)

    def measure_gain(self) -> float:
        """Returns the gain that `guard` or `normalize` needs."""
        with contextlib.ExitStack() as stack:
            source, renderer, target = self.begin(stack)
            blocks = self.read(source, renderer.block_frames(target.rate), stack)
            for _ in renderer.render(blocks, dataclasses.replace(target, dither=False)):
                pass
        if self.settings.normalize is None:
            return output_gain.guarding_gain(renderer.peak, renderer.clipped, target.carrier)
        return output_gain.normalizing_gain(renderer.peak, self.settings.normalize, target.carrier)

    def measure_levels(self) -> Levels:
        """Measures after the chain and the resampler, with nothing rounded or clipped."""
        with contextlib.ExitStack() as stack:
            source, renderer, target = self.begin(stack)
            blocks = self.read(source, renderer.block_frames(target.rate), stack)
            unrounded = dataclasses.replace(target, subtype="DOUBLE", dither=False)
            meter = OutputMeter(unrounded, metered=True)
            for block in renderer.render(blocks, unrounded):
                meter.add(block)
        return meter.levels


def _find_hum_in(source: AudioSource, blocks: Iterable[Samples]) -> Hum | None:
    """Searches excerpts from all over the file, or from its start if its length is not known."""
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
