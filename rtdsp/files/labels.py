"""Which speakers an output gives its channels to. None is ever given to another than its own."""

from typing import NamedTuple

from rtdsp.errors import AudioFileError
from rtdsp.files.containers.containers import Container
from rtdsp.files.containers.source import AudioSource
from rtdsp.files.containers.speakers import CODEC_MASKS, STANDARD_MASKS, UNNAMED, fits, speakers_of
from rtdsp.files.containers.subtypes import ADPCM, LOSSY

_HOLD_ANY_MASK = ("WAV", "RF64", "FLAC", "AIFF", "CAF", "MOV", "AVI")
# Past this, Ogg names no speakers.
_MOST_NAMED = max(STANDARD_MASKS)


class Labels(NamedTuple):
    mask: int | None
    complete: bool  # whether it says all that the input did
    notices: tuple[str, ...] = ()


def choose_labels(source: AudioSource, channels: int, container: Container, subtype: str) -> Labels:
    remixed = channels != source.channels
    unnamed_ogg = container.name == "OGG" and channels > _MOST_NAMED
    if subtype in CODEC_MASKS and channels > 2 and not unnamed_ogg:
        return _among_fixed(None if remixed else source.speakers, channels, subtype)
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


def _among_fixed(speakers: tuple[str, ...] | None, channels: int, subtype: str) -> Labels:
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
