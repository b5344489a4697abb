"""Writes one output, repeatedly if need be, until it meets the levels and bit rate asked for."""

import contextlib
import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from rtdsp.arrays import to_db
from rtdsp.errors import AudioFileError
from rtdsp.files import safety
from rtdsp.files.containers.containers import NEVER_EMPTY
from rtdsp.files.containers.subtypes import LOSSY, is_exact
from rtdsp.files.job import result
from rtdsp.files.job.levelling import GainSearch, Levelling
from rtdsp.files.job.output_meter import Levels, OutputMeter
from rtdsp.files.job.passes import Passes
from rtdsp.files.job.result import FileResult
from rtdsp.files.metadata.metadata import Metadata
from rtdsp.files.places import Place
from rtdsp.files.render import output_gain
from rtdsp.files.settings import FileSettings
from rtdsp.files.target import Target
from rtdsp.files.write.attempts import Attempt, TryAgain
from rtdsp.files.write.writer import open_output


@dataclass
class Job:
    passes: Passes
    output: Place
    name: str  # the output's name, for messages
    settings: FileSettings
    check_unchanged: Callable[[], None]  # raises if the input is no longer the one that was read
    levelling: Levelling | None = None  # given for an album; for a single file it is found here

    def run(self) -> tuple[FileResult, Levels]:
        if self.settings.dehum:
            self.passes.notch_hum()
        attempt = self._first_attempt()
        while True:
            try:
                return self._write(attempt)
            except TryAgain as again:
                attempt = again.attempt

    def _first_attempt(self) -> Attempt:
        settings = self.settings
        if not settings.sets_loudness:
            return Attempt(self.passes.measure_gain() if settings.sets_gain else 1.0)
        if self.levelling:
            self.passes.begun += 1  # The measuring pass was made with the album.
        else:
            measured = self.passes.measure_levels()
            search = GainSearch(settings, measured)
            self.levelling = Levelling(
                settings.ceiling_db, measured.true_peak, search.gain_db, search, (), search.warnings
            )
        return self.levelling.first_attempt()

    def _write(self, attempt: Attempt) -> tuple[FileResult, Levels]:
        settings, levelling = self.settings, self.levelling
        with contextlib.ExitStack() as reading:
            source, renderer, target = self.passes.begin(reading)
            if attempt.gain != 1 or attempt.limited_db or not renderer.is_flat:
                target = dataclasses.replace(target, changes_sound=True)
            metadata, meter = Metadata(source, target), OutputMeter(target, metered=bool(levelling))
            is_decoded = target.subtype in LOSSY or (levelling and not is_exact(target.subtype))
            is_checked = bool(is_decoded or settings.in_place or target.muxer)

            def check_replaceable() -> None:
                doubts = result.input_warnings(source, renderer)
                safety.check_nothing_in_doubt(doubts, metadata.losses(), source.name)

            def inspect(draft: Path) -> None:
                reading.close()  # Windows cannot replace a file that is open.
                if settings.in_place:
                    check_replaceable()
                if is_checked and meter.written.frames:
                    meter.decode(draft, self.name)
                    if settings.sets_gain and target.subtype == "OPUS" and not target.muxer:
                        meter.decode_through_ffmpeg(draft)
                if (better := self._revise(attempt, target, meter)) != attempt:
                    raise TryAgain(better)
                if settings.in_place:
                    safety.check_streams_whole(source, target, draft)
                    self.check_unchanged()

            if settings.in_place:
                safety.check_format_holds_all(source, target, settings)
                check_replaceable()
            opened = open_output(
                self.output,
                self.name,
                attempt.applied_to(target),
                metadata,
                inspect,
                overwrite=settings.force or settings.in_place,
                always_inspect=bool(levelling),
            )
            with opened as write:
                blocks = self.passes.read(source, renderer.block_frames(target.rate), reading)
                limit = attempt.limit if attempt.limited_db else None
                for block in renderer.render(blocks, target, attempt.gain, settings.seed, limit):
                    write(block)
                    meter.add(block, summed=is_checked)
                if not meter.written.frames and target.container in NEVER_EMPTY:
                    raise AudioFileError(
                        f"{source.name} holds no audio, and {target.container} cannot be empty"
                    )
        is_as_decoded = target.subtype in LOSSY and not renderer.clipped
        levels = meter.levels
        return FileResult(
            frames=meter.written.frames,
            rate=target.rate,
            channels=target.channels,
            subtype=target.subtype,
            peak_dbfs=float(to_db(meter.decoded_peak if is_as_decoded else renderer.peak)),
            clipped=renderer.clipped,
            replaced=renderer.replaced,
            gain_db=float(to_db(attempt.gain)),
            dithered=renderer.dithered,
            notices=(
                *(*source.notices, *self.passes.notices, *renderer.notices, *target.notices),
                *result.bitrate_notices(settings, target, meter.bitrate),
                *(levelling.notices if levelling else ()),
                *result.limiter_notices(settings, attempt),
                *metadata.notices(),
            ),
            warnings=(
                *result.input_warnings(source, renderer),
                *result.level_warnings(self.name, renderer, target, meter.decoded_peak),
                *(f"{source.name} {each}" for each in (levelling.warnings if levelling else ())),
            ),
            bitrate=round(meter.bitrate) if meter.bitrate else None,
            integrated_lufs=levels.lufs,
            true_peak_dbtp=float(to_db(levels.true_peak)) if levelling else None,
            limited_db=attempt.limited_db,
        ), levels

    def _revise(self, attempt: Attempt, target: Target, meter: OutputMeter) -> Attempt:
        """Returns a better attempt, or the same one if its output will do."""
        if not self.passes.can_repeat:
            return attempt
        # In less than a second of sound, the container's overhead distorts the bit rate.
        if meter.written.frames >= target.rate:
            nearer = attempt.near_bitrate(target, meter.bitrate)
            if nearer != attempt:
                return nearer
        if self.levelling:
            return self.levelling.revise(attempt, target, meter.levels)
        if not self.settings.sets_gain or target.subtype not in LOSSY:
            return attempt
        ceiling = output_gain.decoded_ceiling(self.settings.normalize or 0, target.subtype)
        return attempt.under(ceiling, meter.decoded_peak)
