"""Decides the format of an output, which is as like its input as its container allows."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from rtdsp.errors import AudioFileError, UsageError
from rtdsp.files import places
from rtdsp.files.containers.bitrates import nearest_bitrate
from rtdsp.files.containers.containers import (
    CODEC_CHANNELS,
    CODEC_RATES,
    CONTAINERS,
    ENCODERS,
    FILMS,
    Container,
)
from rtdsp.files.containers.film import Film
from rtdsp.files.containers.loudness_tags import states_loudness
from rtdsp.files.containers.source import AudioSource
from rtdsp.files.containers.speakers import CODEC_MASKS, STANDARD_MASKS, UNNAMED, fits, speakers_of
from rtdsp.files.containers.subtypes import ADPCM, LOSSY, WIDTHS, bits, is_exact, is_integer
from rtdsp.files.settings import FileSettings
from rtdsp.text import quoted

if TYPE_CHECKING:
    from rtdsp.files.containers.dolby import Carried

# The resampler's memory grows with the ratio.
_MOST_UPSAMPLING = 1000
_HOLD_ANY_MASK = ("WAV", "RF64", "FLAC", "AIFF", "CAF", "MOV", "AVI")
# With more channels than this, Ogg names no speakers.
_MOST_NAMED = max(STANDARD_MASKS)


@dataclass(frozen=True)
class Target:
    container: str
    subtype: str
    rate: int
    channels: int
    frames: int | None  # the length, if it is known beforehand
    mask: int | None
    ambisonic: bool
    dither: bool
    notices: tuple[str, ...]
    bitrate: int | None = None  # for a lossy codec; None gives its usual quality
    muxer: tuple[str, ...] = ()  # ffmpeg's arguments, if ffmpeg writes the format
    film: Film | None = None  # the film whose other streams are copied with the sound
    keeps_speakers: bool = True  # whether the output keeps all of the input's speaker names
    speakers: tuple[str, ...] | None = None  # the speakers, even if the format cannot name them
    changes_sound: bool = False  # if so, the input's loudness figures no longer hold
    dolby: "Carried | None" = None  # what becomes of the metadata of AC-3 or E-AC-3

    @property
    def carrier(self) -> str:
        """The subtype in which samples reach the writer. Lossy codecs get nothing past 0 dBFS."""
        return "PCM_32" if self.subtype in LOSSY else self.subtype

    @property
    def outdated_film_tags(self) -> list[str]:
        """The keys of the loudness figures that the film and its old sound must lose."""
        keys = (*self.film.tags, *self.film.sound.tags) if self.film and self.changes_sound else ()
        return list(filter(states_loudness, dict.fromkeys(keys)))

    @property
    def is_one_mp4_track(self) -> bool:
        """Whether the output is MP4 with no picture and no other audio track."""
        return self.container in ("M4A", "MP4") and (not self.film or self.film.is_one_track)

    @property
    def is_plain(self) -> bool:
        """Whether the output needs no encoder, and so can be written straight to a pipe."""
        return self.container in ("WAV", "RF64", "RAW") and self.subtype in WIDTHS


def choose_container(output: places.Place, settings: FileSettings) -> Container:
    """Chooses by the `format` option, or else by the extension. A stream with neither gets WAV."""
    path = places.as_path(output)
    extension = settings.format or (path.suffix[1:].lower() if path else "")
    if not extension and places.is_stream(output):
        extension = "wav"
    if extension not in CONTAINERS:
        raise UsageError(
            f"the name {places.describe(output)} gives no format that rtdsp writes; "
            "use .wav, .flac, .aiff, .ogg, .opus, .mp3, .m4a, .mkv or .mp4, or give --format"
        )
    container = CONTAINERS[extension]
    if settings.subtype and settings.subtype not in container.subtypes:
        raise UsageError(
            f"{extension.upper()} cannot hold {quoted(settings.subtype)}; "
            f"choose from {', '.join(container.subtypes)}"
        )
    usable = [settings.subtype] if settings.subtype else container.subtypes
    if settings.bitrate and not any(subtype in LOSSY for subtype in usable):
        raise UsageError(
            f"--bitrate is for lossy codecs, and {settings.subtype or extension.upper()} is not "
            "one; write .opus, .ogg, .mp3 or .m4a"
        )
    return container


def choose_target(
    source: AudioSource, channels: int, container: Container, settings: FileSettings
) -> Target:
    """Decides the output's format. `channels` is the number that the chain puts out."""
    is_film = container in FILMS.values()
    if is_film and not source.film:
        raise UsageError(
            f"{container.name} is written only from a film or a file like it, and {source.name} "
            "is plain audio; write .m4a, .flac or .opus"
        )
    subtype = settings.subtype or _nearest_subtype(source, container, bool(settings.bitrate))
    label = "Opus" if subtype == "OPUS" else subtype if is_film else container.name
    limit = min(container.channels, CODEC_CHANNELS.get(subtype, container.channels))
    if channels > limit:
        raise AudioFileError(
            f"{subtype if subtype in ADPCM else label} holds at most {limit} channels, "
            f"not {channels}; write WAV as PCM, or add a mix stage"
        )
    labels = _labels(source, channels, container, subtype)
    notices = list(labels.notices)
    rate = settings.rate or source.rate
    rates = CODEC_RATES.get(subtype, container.rates)
    if rate not in rates:
        nearest = next((each for each in rates if each > rate), rates[-1])
        if settings.rate or isinstance(rates, range):
            raise UsageError(f"{label} cannot hold {rate} Hz; give --rate {nearest}")
        notices.append(f"resampled to {nearest} Hz, since {label} cannot hold {rate} Hz")
        rate = nearest
    if rate > _MOST_UPSAMPLING * source.rate:
        raise AudioFileError(
            f"{source.name} is at {source.rate} Hz, and {rate} Hz is past the limit of "
            f"{_MOST_UPSAMPLING:,} times that; its header may be damaged"
        )
    shallower = is_integer(subtype) and bits(subtype) < bits(source.subtype)
    if source.subtype in LOSSY and subtype in LOSSY:
        notices.append("lossy audio is encoded again, which loses a little more")
    if not settings.subtype and source.film and is_film and changes_codec(source, subtype):
        notices.append(f"{source.film.sound.codec} is written as {subtype}")
    elif not settings.subtype and source.subtype not in LOSSY:
        unpacked = container.name == source.container and subtype != source.subtype
        if shallower or unpacked or source.subtype in ADPCM:
            notices.append(f"{source.subtype} is written as {subtype}")
    dolby = None
    if source.dolby:
        dolby = source.dolby.carry(subtype, channels, channels != source.channels, settings.lufs)
        notices += dolby.notices
    same_length = source.exact and rate == source.rate and not settings.tail
    wanted = _wanted_bitrate(source, channels, settings) if subtype in LOSSY else None
    return Target(
        container=container.name,
        subtype=subtype,
        rate=rate,
        channels=channels,
        frames=source.frames if same_length else None,
        mask=labels.mask,
        ambisonic=source.ambisonic and channels == source.channels,
        dither=is_integer(subtype) and (shallower if settings.dither is None else settings.dither),
        notices=tuple(notices),
        bitrate=nearest_bitrate(wanted, subtype, rate, channels) if wanted else None,
        muxer=container.muxer,
        film=source.film if is_film or (container.name == "M4A" and _is_m4a(source)) else None,
        keeps_speakers=labels.complete,
        speakers=speakers_of(labels.mask, channels)
        or (source.speakers if channels == source.channels else None),
        changes_sound=rate != source.rate or _changes_levels(source.subtype, subtype),
        dolby=dolby,
    )


def changes_codec(source: AudioSource, subtype: str) -> bool:
    """Whether a film's sound, or lossy sound, would change its codec if written as `subtype`."""
    lossy = source.subtype in LOSSY
    if lossy and subtype == source.subtype:
        return False
    if source.film:
        # Every width and byte order of PCM counts as one codec, and aac_latm as AAC.
        old, new = source.film.sound.codec, ENCODERS.get(subtype, "")
        return old.partition("_")[0] != new.partition("_")[0]
    return lossy


def _changes_levels(old: str, new: str) -> bool:
    """Whether the change of subtype alone can move a peak. Rounding to 16 bits does not count."""
    if not is_exact(new):
        return new != old or new not in WIDTHS
    return is_integer(new) and (not is_integer(old) or bits(new) < min(bits(old), 16))


def _is_m4a(source: AudioSource) -> bool:
    film = source.film
    return bool(film and film.format == "mov" and all(s.kind != "video" for s in film.streams))


def _wanted_bitrate(source: AudioSource, channels: int, settings: FileSettings) -> float | None:
    if settings.bitrate:
        return int(settings.bitrate)
    own = source.bitrate() if source.subtype in LOSSY else None
    return own and own * channels / source.channels


def _nearest_subtype(source: AudioSource, container: Container, must_be_lossy: bool) -> str:
    """Returns the input's subtype, or else the smallest that loses nothing, or else the deepest."""
    subtype = source.subtype
    offered = [name for name in container.subtypes if name in LOSSY or not must_be_lossy]
    if source.film and not source.film.sound.codec.startswith("pcm"):
        # Sound that was compressed stays compressed, by the same codec if possible.
        for codec in (source.film.sound.codec.upper(), "FLAC"):
            if (packed := f"{codec}_{bits(subtype)}") in offered:
                return packed
    # Coding ADPCM again would add noise and pad the length, so it is written only on request.
    if subtype in offered and subtype not in ADPCM:
        return subtype
    exact = [name for name in offered if is_exact(name) and name != "DOUBLE"]
    if not exact or (subtype in LOSSY and offered[0] in LOSSY):
        return offered[0]
    enough = (name for name in exact if is_integer(name) and bits(name) >= bits(subtype))
    deepest = max(reversed(exact), key=bits)
    return next(enough, deepest) if is_integer(subtype) else deepest


class Labels(NamedTuple):
    mask: int | None
    complete: bool  # whether the output keeps all of the input's speaker names
    notices: tuple[str, ...] = ()


def _labels(source: AudioSource, channels: int, container: Container, subtype: str) -> Labels:
    """Chooses the output's speakers. No channel is ever given to a speaker other than its own."""
    remixed = channels != source.channels
    unnamed_ogg = container.name == "OGG" and channels > _MOST_NAMED
    if subtype in CODEC_MASKS and channels > 2 and not unnamed_ogg:
        return _codec_labels(None if remixed else source.speakers, channels, subtype)
    if remixed:
        return Labels(None, not source.mask or source.channels <= 2)
    if source.speaker_order:
        says_nothing = set(source.speaker_order) == {UNNAMED}
        return Labels(0, says_nothing or container.name == source.container)
    holds_any = container.name in _HOLD_ANY_MASK and subtype not in (*CODEC_MASKS, *ADPCM)
    if holds_any or subtype.startswith("FLAC"):
        return Labels(source.mask, True)
    is_plain = channels <= 2 and source.mask == STANDARD_MASKS[channels]
    return Labels(None, is_plain or not source.mask)


def _codec_labels(speakers: tuple[str, ...] | None, channels: int, subtype: str) -> Labels:
    layouts = {
        mask: speakers_of(mask, channels) or ()
        for mask in CODEC_MASKS[subtype]
        if mask.bit_count() == channels
    }
    given = speakers or (UNNAMED,) * channels
    usable = [mask for mask in layouts if fits(given, mask)]
    if not usable:
        asked = f"the speakers {' '.join(speakers)}" if speakers else f"{channels} channels"
        known = " or ".join(" ".join(names) for names in layouts.values())
        raise AudioFileError(
            f"{subtype} cannot hold {asked}{f', only {known}' if known else ''}; "
            "write WAV or FLAC, or mix to another number of channels"
        )
    mask = max(usable, key=lambda m: (layouts[m] == given, m == STANDARD_MASKS.get(channels)))
    if layouts[mask] == given:
        return Labels(mask, True)
    notice = f"{subtype} takes the channels for {' '.join(layouts[mask])}"
    if subtype in LOSSY and "LFE" in layouts[mask] and "LFE" not in given:
        notice += ", and may keep only the bass of the LFE"
    return Labels(mask, UNNAMED not in (speakers or ()), (notice,))
