"""What becomes of the chunks of AIFF and CAF, on the way to the same format or another."""

from rtdsp.files.containers import core_audio
from rtdsp.files.containers.riff import Chunk
from rtdsp.files.containers.source import AudioSource
from rtdsp.files.containers.speakers import STANDARD_MASKS
from rtdsp.files.target import Target

# The writer makes these afresh, or they are only padding.
STRUCTURAL = (b"COMM", b"FVER", b"FLLR", b"ID3 ", b"id3 ", b"desc", b"free", b"pakt", b"kuki")
# Levels and overviews of the old samples.
ABOUT_OLD_SAMPLES = (b"PEAK", b"peak", b"ovvw", b"LGWV")
# What another format gets as tags or as a channel mask.
TRANSLATED = (b"NAME", b"AUTH", b"ANNO", b"(c) ", b"CHAN", b"info", b"chan")
# These count frames, or refer to a chunk that does.
_TIED_TO_THE_RATE = (b"MARK", b"INST", b"basc", b"trns", b"mark", b"regn", b"inst")


def carried(source: AudioSource, target: Target) -> tuple[list[Chunk], list[Chunk]]:
    """For an output in the input's format: the chunks that it keeps, and those that it cannot."""
    kept: list[Chunk] = []
    dropped: list[Chunk] = []
    for chunk in source.chunks:
        is_layout = chunk.name in core_audio.CHUNK_NAMES.values()
        if chunk.name in STRUCTURAL or (is_layout and target.channels != source.channels):
            continue
        is_mistimed = chunk.name in _TIED_TO_THE_RATE and target.rate != source.rate
        (dropped if is_mistimed or chunk.name in ABOUT_OLD_SAMPLES else kept).append(chunk)
    return kept, dropped


def layout_chunks(target: Target) -> list[Chunk]:
    is_plain = target.channels <= 2 and target.mask == STANDARD_MASKS[target.channels]
    if not target.mask or is_plain:
        return []
    return [Chunk(core_audio.CHUNK_NAMES[target.container], core_audio.encode_layout(target.mask))]
