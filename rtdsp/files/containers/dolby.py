"""What an AC-3 or E-AC-3 stream tells a player, and how much of that an output can keep."""

import collections
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

from rtdsp.files.containers.ac3 import FrameHeader

SUBTYPES = ("AC3", "EAC3")
# A Dolby decoder turns the dialogue down from its dialnorm to this level, in dB.
_REFERENCE = -31
_DOWNMIX, _PRODUCTION = "the downmix levels", "Dolby's production information"
# Each field has a name for notices, and the values that tell a player nothing.
_FIELDS: dict[str, tuple[str, tuple[float, ...]]] = {
    **dict.fromkeys(("center_mixlev", "ltrt_cmixlev", "loro_cmixlev"), (_DOWNMIX, (0.595,))),
    **dict.fromkeys(("surround_mixlev", "ltrt_surmixlev", "loro_surmixlev"), (_DOWNMIX, (0.5,))),
    "dmix_mode": ("the preferred downmix", (0,)),
    "dsur_mode": ("the Dolby Surround flag", (0, 1, 3)),
    "dsurex_mode": ("the Surround EX flag", (0, 1)),
    "dheadphone_mode": ("the Dolby Headphone flag", (0, 1, 3)),
    "audio_service_type": ("the service type", (0,)),
    "mixing_level": (_PRODUCTION, ()),
    "room_type": (_PRODUCTION, (0, 3)),
    "ad_conv_type": (_PRODUCTION, (0,)),
    "copyright": (_PRODUCTION, (0,)),
    "original": (_PRODUCTION, (1,)),
}
_RESERVED = {"dsur_mode": 3, "dheadphone_mode": 3, "room_type": 3}
# These are values of ffmpeg's audio_service_type. In the stream, the last two share one code.
_COMMENTARY, _EMERGENCY, _VOICE_OVER, _KARAOKE = 5, 6, 7, 8


class Carried(NamedTuple):
    options: tuple[tuple[str, float], ...]  # for ffmpeg's encoder
    lost: tuple[str, ...]
    notices: tuple[str, ...]


@dataclass(frozen=True)
class Dolby:
    fields: dict[str, float]  # the commonest value of each header field
    extras: tuple[str, ...]  # the names of features that no output can keep
    has_range_words: bool

    @classmethod
    def from_headers(cls, headers: Sequence[tuple[FrameHeader, int]]) -> Self:
        """Summarizes a stream from its headers, each with the number of frames that have it."""
        main = [(header, count) for header, count in headers if header.layout]
        counts: collections.Counter[tuple[str, float]] = collections.Counter()
        for header, count in main:
            counts.update(dict.fromkeys(header.fields.items(), count))
        extras = [name for header, _ in headers for name in header.extras]
        if len(levels := sorted(value for name, value in counts if name == "dialnorm")) > 1:
            extras.append(f"the changes of dialnorm between {levels[0]} and {levels[-1]} dB")
        fields = dict(item for item, _ in reversed(counts.most_common()))
        return cls(fields, tuple(dict.fromkeys(extras)), any(h.has_compr for h, _ in main))

    def carry(self, subtype: str, channels: int, remixed: bool, lufs: float | None) -> Carried:
        """Decides which metadata an output gets. `lufs` is its new loudness, if one is set."""
        options = self._options(subtype, channels) if subtype in SUBTYPES else {}
        lost = [
            label
            for name, (label, silent) in _FIELDS.items()
            if name in self.fields and self.fields[name] not in silent and name not in options
            if not remixed or label == _PRODUCTION  # Other fields describe the old channels.
        ]
        notices = []
        if self.has_range_words:
            notices.append("the dynamic range words for night mode are not applied, and not kept")
        # Encoders write the reference level when nobody has measured one, so that value stays.
        if (old := self.fields.get("dialnorm", _REFERENCE)) != _REFERENCE:
            if lufs is None and subtype not in SUBTYPES:
                lost.insert(0, f"dialnorm (which plays the input {old - _REFERENCE} dB quieter)")
            elif lufs is not None and subtype in SUBTYPES:
                options["dialnorm"] = new = min(max(round(lufs), _REFERENCE), -1)
                if new != old:
                    notices.append(
                        f"dialnorm goes from {old} to {new} dB, to state the new loudness; "
                        f"a Dolby decoder turns it down by {new - _REFERENCE} dB"
                    )
        return Carried(tuple(options.items()), tuple(dict.fromkeys(lost)), tuple(notices))

    def _options(self, subtype: str, channels: int) -> dict[str, float]:
        """Returns the encoder's options, without those that ffmpeg would refuse or ignore."""
        options = {k: v for k, v in self.fields.items() if _RESERVED.get(k) != v}
        if channels != 2:
            options.pop("dsur_mode", None)
            options.pop("dheadphone_mode", None)
        if "mixing_level" not in options and subtype == "EAC3":
            options.pop("ad_conv_type", None)
        if channels > 1 and options.get("audio_service_type") == _VOICE_OVER:
            options["audio_service_type"] = _KARAOKE
        if channels > 1 and options.get("audio_service_type") in (_COMMENTARY, _EMERGENCY):
            del options["audio_service_type"]
        # AC-3 always has a coarse downmix level. E-AC-3 has only the fine Lo/Ro and Lt/Rt ones.
        for coarse, fine, steps in (
            ("center_mixlev", "cmixlev", (0.707, 0.595, 0.5)),
            ("surround_mixlev", "surmixlev", (0.707, 0.5, 0.0)),
        ):
            if subtype == "EAC3" and coarse in options:
                options.setdefault(f"loro_{fine}", options[coarse])
                options.setdefault(f"ltrt_{fine}", options[coarse])
            elif (level := options.get(f"loro_{fine}")) is not None:
                options.setdefault(coarse, min((abs(step - level), step) for step in steps)[1])
        return options
