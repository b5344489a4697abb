"""Carries an input's metadata over to its output, and names whatever cannot be carried."""

from __future__ import annotations

import functools
from pathlib import Path
from typing import TYPE_CHECKING

from rtdsp.files.containers import core_audio, gapless
from rtdsp.files.containers.film import Chapter, other_streams
from rtdsp.files.containers.riff import Chunk
from rtdsp.files.containers.source import AudioSource
from rtdsp.files.containers.speakers import FLAC_MASKS, MASK_TAG, STANDARD_MASKS
from rtdsp.files.metadata import wav_chunks
from rtdsp.files.target import Target

if TYPE_CHECKING:
    from rtdsp.files.metadata.tags.model import Tags

# The writer makes these chunks of AIFF and CAF afresh, or they are only padding.
_APPLE_PADDING = (b"FLLR", b"free")
_APPLE_REMADE = (b"COMM", b"FVER", b"ID3 ", b"id3 ", b"desc", b"pakt", b"kuki", *_APPLE_PADDING)
# These chunks hold peak levels and waveform overviews of the old samples.
_APPLE_ABOUT_OLD_SAMPLES = (b"PEAK", b"peak", b"ovvw", b"LGWV")
# Another format gets these as tags or as a channel mask.
_APPLE_TRANSLATED = (b"NAME", b"AUTH", b"ANNO", b"(c) ", b"CHAN", b"info", b"chan")
# These count frames, or refer to a chunk that does.
_TIED_TO_THE_RATE = (b"MARK", b"INST", b"basc", b"trns", b"mark", b"regn", b"inst")
# These describe the old samples, so dropping them is no loss.
_OUTDATED = {gapless.LOST} | {
    Chunk(name, b"").label for name in (*wav_chunks.ABOUT_OLD_SAMPLES, *_APPLE_ABOUT_OLD_SAMPLES)
}
_MAY_STATE_LOUDNESS = (b"bext", b"iXML", b"axml", b"rgad", b"id3 ", b"ID3 ", b"info")


class Metadata:
    """Copies chunks within WAV, AIFF or CAF, and streams within a film, and translates tags."""

    def __init__(self, source: AudioSource, target: Target) -> None:
        self._source, self._target = source, target
        self._to_wav = target.container in ("WAV", "RF64")
        self._same_container = target.container == source.container
        self._known_tags: Tags | None = None
        self._taken = 0
        self._lost = list(target.dolby.lost if target.dolby else ())
        self._stale: list[str] = []  # names of outdated loudness figures, which are no loss
        self._notices: list[str] = []
        if source.film and not target.film:
            self._lost += other_streams(source.film.streams, source.film.sound)
        if not self._same_container:
            passed_on = (*_APPLE_REMADE, *_APPLE_TRANSLATED)
            self._lost += (chunk.label for chunk in source.chunks if chunk.name not in passed_on)
        if source.path and not source.riff:  # The path may be a temporary copy, soon gone.
            self._known_tags = self._tags

    def take_chunks(self, *, leading_only: bool = False) -> list[Chunk]:
        """Returns the chunks for a WAV, AIFF or CAF output that have not been taken yet.

        Chunks that follow the audio in a pipe are known only once the pipe has been read.
        """
        if self._target.container in ("AIFF", "CAF"):
            return self._apple_chunks()
        if not self._to_wav:
            return []
        riff = self._source.riff
        if riff is None:
            known = [] if leading_only else self._tag_chunks
        else:
            known = riff.before if leading_only else riff.before + riff.after
        fresh, self._taken = known[self._taken :], len(known)
        return [kept for chunk in fresh if (kept := self._carry(chunk))]

    def give_up_chunks(self) -> None:
        """Records as lost all the chunks that have not been taken."""
        self._lost += (chunk.label for chunk in self.take_chunks())

    def strings(self) -> dict[str, str]:
        """Returns the tags that libsndfile must write before any audio."""
        from rtdsp.files.metadata.tags.writing import aiff_strings

        wanted = self._target.container == "AIFF" and not self._same_container
        return aiff_strings(self._tags) if wanted else {}

    def chapters(self) -> list[Chapter]:
        return self._tags.chapters

    def tag(self, path: Path) -> None:
        """Adds the tags to a finished file."""
        target = self._target
        if self._to_wav or target.container == "RAW":
            return
        from rtdsp.files.metadata.tags.writing import write_tags

        if target.film:
            from rtdsp.files.metadata.film_check import lost_from_film
            from rtdsp.files.metadata.tags.model import tag_name

            # ffmpeg copies only the iTunes tags that it knows.
            is_mp4 = target.container in ("MP4", "M4A") and target.film.format == "mov"
            if is_mp4 and not target.film.has_keyed_tags:
                self._lost += write_tags(self._tags, path, "M4A")
            self._lost += lost_from_film(self._source, path, target.outdated_film_tags)
            self._stale += (tag_name(key.lower()) for key in target.outdated_film_tags)
            return
        tags = self._tags
        usual = None, FLAC_MASKS.get(target.channels)
        if target.container == "FLAC" and target.mask not in usual:
            tags.text[MASK_TAG] = [f"0x{target.mask:04X}"]
        self._lost += write_tags(tags, path, target.container)

    def losses(self) -> list[str]:
        """Names what the input has and the output lacks, unless the new sound has outdated it."""
        is_remixed = self._target.channels != self._source.channels
        lost = self._not_kept() + ([] if is_remixed else self._lost_labels())
        return [name for name in lost if name not in _OUTDATED]

    def notices(self) -> list[str]:
        """Returns the notices about metadata. They are complete only once the output is."""
        lost = self._not_kept() + self._lost_labels()
        notices = [f"not kept: {', '.join(lost)}"] if lost else []
        if stale := ", ".join(dict.fromkeys(self._stale)):
            notices.append(f"the sound has changed, so its loudness figures are dropped: {stale}")
        return notices + self._notices

    def _not_kept(self) -> list[str]:
        source = self._source
        lost = [*self._lost, *source.left_out, *(source.riff.unread if source.riff else ())]
        if self._target.container == "RAW":
            lost += self._tags.names()
        return list(dict.fromkeys(lost))

    def _lost_labels(self) -> list[str]:
        if self._source.ambisonic and not (self._to_wav and self._target.ambisonic):
            return ["the mark of Ambisonic B-format"]
        return [] if self._target.keeps_speakers else ["the channel mask"]

    @property
    def _tags(self) -> Tags:
        from rtdsp.files.metadata.stale_loudness import drop_from_tags
        from rtdsp.files.metadata.tags.reading import read_tags

        # A WAV pipe may have more tags at its end, so the tags of WAV are read afresh each time.
        if self._known_tags is None or self._source.riff:
            self._known_tags = read_tags(self._source)
            self._known_tags.text.pop(MASK_TAG, None)
            if self._target.changes_sound:
                self._stale += drop_from_tags(self._known_tags)
        return self._known_tags

    @functools.cached_property
    def _tag_chunks(self) -> list[Chunk]:
        from rtdsp.files.metadata.tags.writing import wav_tag_chunks

        chunks, lost = wav_tag_chunks(self._tags)
        self._lost += lost
        return chunks

    def _apple_chunks(self) -> list[Chunk]:
        from rtdsp.files.metadata.tags import caf

        if self._same_container:
            kept, dropped = _kept_and_dropped(self._source, self._target)
            self._lost += (chunk.label for chunk in dropped)
            return [fresh for chunk in kept if (fresh := self._without_stale_loudness(chunk))]
        tags = caf.chunks(self._tags) if self._target.container == "CAF" else []
        return _layout_chunks(self._target) + tags

    def _carry(self, chunk: Chunk) -> Chunk | None:
        source, rate = self._source, self._target.rate
        if source.riff is None:
            return chunk
        if chunk.name in wav_chunks.STRUCTURAL:
            return None
        kept = wav_chunks.carried(chunk, source.riff.order, source.rate, rate)
        if kept is None:
            self._lost.append(chunk.label)
        elif chunk.name == b"iXML" and rate != source.rate:
            self._notices.append(f"the iXML chunk still describes audio at {source.rate} Hz")
        return kept and self._without_stale_loudness(kept)

    def _without_stale_loudness(self, chunk: Chunk) -> Chunk | None:
        if not (self._target.changes_sound and chunk.name in _MAY_STATE_LOUDNESS):
            return chunk
        from rtdsp.files.metadata.stale_loudness import drop_from_chunk

        kept, names = drop_from_chunk(chunk)
        self._stale += names
        return kept


def _kept_and_dropped(source: AudioSource, target: Target) -> tuple[list[Chunk], list[Chunk]]:
    """Returns the chunks that AIFF to AIFF, or CAF to CAF, keeps, and those that it cannot."""
    kept: list[Chunk] = []
    dropped: list[Chunk] = []
    for chunk in source.chunks:
        is_layout = chunk.name in core_audio.CHUNK_NAMES.values()
        if chunk.name in _APPLE_REMADE or (is_layout and target.channels != source.channels):
            continue
        is_mistimed = chunk.name in _TIED_TO_THE_RATE and target.rate != source.rate
        (dropped if is_mistimed or chunk.name in _APPLE_ABOUT_OLD_SAMPLES else kept).append(chunk)
    return kept, dropped


def _layout_chunks(target: Target) -> list[Chunk]:
    is_plain = target.channels <= 2 and target.mask == STANDARD_MASKS[target.channels]
    if not target.mask or is_plain:
        return []
    return [Chunk(core_audio.CHUNK_NAMES[target.container], core_audio.encode_layout(target.mask))]
