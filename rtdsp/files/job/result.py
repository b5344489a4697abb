"""The report on a written file: its figures, notices and warnings."""

from dataclasses import dataclass

from rtdsp.arrays import to_db
from rtdsp.files.containers.source import AudioSource
from rtdsp.files.containers.subtypes import LOSSY
from rtdsp.files.render import output_gain
from rtdsp.files.render.render import Renderer
from rtdsp.files.settings import FileSettings
from rtdsp.files.target import Target
from rtdsp.files.write.attempts import NEAR_BITRATE, Attempt
from rtdsp.public import dataclass_repr
from rtdsp.text import counted


@dataclass(frozen=True, kw_only=True)
class FileResult:
    """What `process_file` has written.

    frames, rate, channels, subtype : The output's length, rate in Hz, channels and sample format.
    peak_dbfs : The peak before saturation. For lossy output it is the peak as that decodes.
    clipped : How many samples were saturated.
    replaced : How many samples of the input were NaN or infinite, and were taken as 0.
    gain_db : The gain that `guard`, `normalize` or `lufs` applied.
    dithered : Whether dither was added.
    notices, warnings : What was left out or changed, and what may be wrong with the sound.
    bitrate : The bits a second of lossy output, or else None.
    integrated_lufs, true_peak_dbtp : The output as it decodes; None without `lufs` or `true_peak`.
    limited_db : How far the limiter of those two options turned the highest peak down.

    >>> rtdsp.process_file("in.wav", "out.wav", chain, guard=True).clipped
    0
    """

    frames: int
    rate: int
    channels: int
    subtype: str
    peak_dbfs: float
    clipped: int
    replaced: int
    gain_db: float
    dithered: bool
    notices: tuple[str, ...]
    warnings: tuple[str, ...]
    bitrate: int | None = None
    integrated_lufs: float | None = None
    true_peak_dbtp: float | None = None
    limited_db: float = 0.0

    __repr__ = dataclass_repr


def bitrate_notices(settings: FileSettings, target: Target, got: float | None) -> list[str]:
    asked = int(settings.bitrate or 0)
    if not (asked and got) or 1 / NEAR_BITRATE < got / asked < NEAR_BITRATE:
        return []
    return [f"{target.subtype} comes to {got / 1000:.0f} kbit/s here, not {asked / 1000:g}"]


def limiter_notices(settings: FileSettings, attempt: Attempt) -> list[str]:
    if not attempt.limited_db:
        return []
    cut = max(attempt.limited_db, 0.1)
    return [f"a limiter takes up to {cut:.1f} dB off the peaks, for {settings.ceiling_db:g} dBTP"]


def input_warnings(source: AudioSource, renderer: Renderer) -> list[str]:
    warnings = list(source.warnings)
    if renderer.replaced:
        bad = counted(renderer.replaced, "sample")
        warnings.append(f"{source.name} has {bad} of NaN or infinity, replaced by silence")
    return warnings


def level_warnings(name: str, renderer: Renderer, target: Target, decoded_peak: float) -> list[str]:
    if renderer.clipped:
        return [output_gain.clipping_warning(name, renderer.peak, renderer.clipped, target.carrier)]
    if target.subtype in LOSSY and decoded_peak > 1:
        return [
            f"{name} decodes to {to_db(decoded_peak):+.2f} dBFS, which a player may clip; "
            "add --guard"
        ]
    return []
