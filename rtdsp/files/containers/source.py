"""The interface that every open audio input has."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from rtdsp.arrays import Floats
from rtdsp.chain.channels import MAX_CHANNELS
from rtdsp.errors import AudioFileError
from rtdsp.files.containers.film import Chapter, Film
from rtdsp.files.containers.riff import Chunk, Riff
from rtdsp.files.containers.speakers import UNNAMED, speakers_of
from rtdsp.files.containers.subtypes import Samples, to_floats

if TYPE_CHECKING:
    from rtdsp.files.containers.dolby import Dolby

MAX_RATE = 50_000_000
TRAILER = "data after the audio"  # its name in `left_out`


@dataclass(kw_only=True)
class AudioSource:
    """Audio that can be read once, from start to end."""

    name: str  # for messages
    rate: int
    channels: int
    subtype: str
    frames: int | None = None  # the length, as far as it is known before reading
    exact: bool = False  # whether `frames` can be relied on
    mask: int | None = None  # the speakers, as WAV's channel mask
    speaker_order: tuple[str, ...] | None = None  # the speakers, where no mask can give their order
    ambisonic: bool = False
    container: str = ""  # libsndfile's name for the format, if it reads the file
    tracks: int = 1  # the number of audio tracks in the file
    film: Film | None = None
    dolby: "Dolby | None" = None  # the metadata of AC-3 or E-AC-3, if it was scanned
    chunks: list[Chunk] = field(default_factory=list)  # the chunks of an AIFF or CAF file
    riff: Riff | None = None  # the chunks of a WAV file
    path: Path | None = None  # the file to read tags from, for any other format
    strings: dict[str, str] = field(default_factory=dict)  # the tags that the decoder saw
    pictures: int = 0  # the number of cover pictures that the decoder saw
    chapters: list[Chapter] = field(default_factory=list)  # the chapters that the decoder saw
    left_out: list[str] = field(default_factory=list)  # names of contents that no output can keep
    notices: list[str] = field(default_factory=list)  # notes on what was chosen or filled in
    # These say what is wrong with the input. Reading to its end may add more.
    warnings: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        if not 1 <= self.channels <= MAX_CHANNELS:
            raise AudioFileError(
                f"{self.name} has {self.channels} channels, and rtdsp takes 1 to {MAX_CHANNELS}"
            )
        if not 1 <= self.rate <= MAX_RATE:
            raise AudioFileError(f"{self.name} claims a rate of {self.rate} Hz, so it is damaged")

    @property
    def is_live(self) -> bool:
        """Whether a read may block indefinitely, as on a pipe."""
        return False

    @property
    def speakers(self) -> tuple[str, ...] | None:
        """A speaker's name for each channel, if the file gives any."""
        if self.ambisonic:
            return (UNNAMED,) * self.channels
        return self.speaker_order or speakers_of(self.mask, self.channels)

    def bitrate(self) -> float | None:
        """Returns lossy audio's average bit rate, tags excluded. It may read the whole file."""
        return None

    def stored_blocks(self, frames: int) -> Iterator[Samples]:
        """Yields blocks of 1 to `frames` frames, in the subtype's `array_type`."""
        raise NotImplementedError

    def blocks(self, frames: int = 1 << 16) -> Iterator[Floats]:
        """Yields blocks of 1 to `frames` frames, as float64 with full scale at 1."""
        yield from map(to_floats, self.stored_blocks(frames))

    def _cut_short(self, held: int, claimed: int | None = None) -> None:
        promise = "" if claimed is None else f" of the {claimed:,} that its header promises"
        self.warnings.append(
            f"{self.name} is truncated or damaged: it holds {held:,} frames{promise}"
        )
