"""What every open audio input has in common."""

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
TRAILER = "data after the audio"  # as `left_out` names it


@dataclass(kw_only=True)
class AudioSource:
    """Audio that can be read once, from start to end."""

    name: str  # for messages
    rate: int
    channels: int
    subtype: str
    frames: int | None = None  # as far as is known before reading
    exact: bool = False  # whether `frames` can be relied on
    mask: int | None = None  # the speakers, as WAV's channel mask
    speaker_order: tuple[str, ...] | None = None  # the speakers, where no mask can give their order
    ambisonic: bool = False
    container: str = ""  # libsndfile's name, if it reads the file
    tracks: int = 1  # of audio, in the file
    film: Film | None = None
    dolby: "Dolby | None" = None  # of AC-3 or E-AC-3 that has been scanned
    chunks: list[Chunk] = field(default_factory=list)  # of an AIFF or CAF file
    riff: Riff | None = None  # the chunks of a WAV file
    path: Path | None = None  # where the tags of any other file are
    strings: dict[str, str] = field(default_factory=dict)  # the tags that its decoder saw
    pictures: int = 0  # likewise
    chapters: list[Chapter] = field(default_factory=list)  # likewise
    left_out: list[str] = field(default_factory=list)  # what it holds that no output can get
    remarks: list[str] = field(default_factory=list)  # what was chosen or filled in
    # What is wrong with the input. Reading to its end may add to them.
    notices: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        if not 1 <= self.channels <= MAX_CHANNELS:
            raise AudioFileError(
                f"{self.name} has {self.channels} channels, and rtdsp takes 1 to {MAX_CHANNELS}"
            )
        if not 1 <= self.rate <= MAX_RATE:
            raise AudioFileError(f"{self.name} claims a rate of {self.rate} Hz, so it is damaged")

    @property
    def is_live(self) -> bool:
        """Whether a read may wait for ever."""
        return False

    @property
    def speakers(self) -> tuple[str, ...] | None:
        """A name for each channel, if the file gives any."""
        if self.ambisonic:
            return (UNNAMED,) * self.channels
        return self.speaker_order or speakers_of(self.mask, self.channels)

    def bitrate(self) -> float | None:
        """Of lossy audio, on average and without its tags. It may read the whole file."""
        return None

    def stored_blocks(self, frames: int) -> Iterator[Samples]:
        """Blocks of 1 to `frames` frames, in the array type of the subtype."""
        raise NotImplementedError

    def blocks(self, frames: int = 1 << 16) -> Iterator[Floats]:
        """Blocks of 1 to `frames` frames, as float64 with full scale at 1."""
        yield from map(to_floats, self.stored_blocks(frames))

    def _cut_short(self, held: int, claimed: int | None = None) -> None:
        promise = "" if claimed is None else f" of the {claimed:,} that its header promises"
        self.notices.append(
            f"{self.name} is truncated or damaged: it holds {held:,} frames{promise}"
        )
