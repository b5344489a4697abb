"""The options for processing files, apart from the chain."""

import numbers
from dataclasses import dataclass

from rtdsp.errors import UsageError
from rtdsp.files.containers.bitrates import parse_bitrate
from rtdsp.files.containers.containers import CONTAINERS, SUBTYPES
from rtdsp.files.containers.raw import parse_raw
from rtdsp.public import described
from rtdsp.rates import HIGHEST_RATE, LOWEST_RATE
from rtdsp.text import quoted, suggestion

_LOWEST_PEAK_DB = -200
_LOWEST_LUFS, _LOWEST_TRUE_PEAK_DB = -60, -40
_USUAL_TRUE_PEAK_DB = -1.0


@dataclass(kw_only=True)
class FileSettings:
    """The options of `process_file`, validated, with the case of format and subtype normalized."""

    format: str | None = None
    subtype: str | None = None
    rate: int | None = None
    bitrate: int | str | None = None
    raw: str | None = None
    stream: int | None = None
    dehum: bool = False
    tail: bool = False
    guard: bool = False
    normalize: float | None = None
    lufs: float | None = None
    true_peak: float | None = None
    album: bool = False
    dither: bool | None = None
    seed: int = 0
    force: bool = False
    in_place: bool = False

    def __post_init__(self) -> None:
        if self.format is not None:
            self.format = str(self.format).lower().removeprefix(".")
            if self.format not in CONTAINERS:
                hint = suggestion(self.format, CONTAINERS)
                raise UsageError(f"rtdsp does not write the format {quoted(self.format)}; {hint}")
        if self.subtype is not None:
            self.subtype = str(self.subtype).upper()
            if self.subtype not in SUBTYPES:
                raise UsageError(
                    f"{quoted(self.subtype)} is not a subtype; choose from {', '.join(SUBTYPES)}"
                )
        if self.raw is not None:
            parse_raw(str(self.raw))
        if self.bitrate is not None:
            self.bitrate = parse_bitrate(self.bitrate)
        if self.stream is not None and not (
            isinstance(self.stream, numbers.Integral) and self.stream >= 1
        ):
            raise UsageError(f"--stream counts audio tracks from 1, not {described(self.stream)}")
        if self.rate is not None:
            if self.rate not in range(LOWEST_RATE, HIGHEST_RATE + 1):
                raise UsageError(
                    f"the rate must be a whole number from {LOWEST_RATE:,} to "
                    f"{HIGHEST_RATE:,} Hz, not {described(self.rate)}"
                )
            self.rate = int(self.rate)
        self._check_levels()
        if not (isinstance(self.seed, numbers.Integral) and self.seed >= 0):
            raise UsageError(f"the seed must be a whole number from 0, not {described(self.seed)}")
        if self.in_place and self.format:
            raise UsageError("--in-place keeps each file's format; for --format, use --out-dir")

    def _check_levels(self) -> None:
        _check_level(self.normalize, "--normalize takes a peak", _LOWEST_PEAK_DB, "dBFS")
        _check_level(self.lufs, "--lufs takes a loudness", _LOWEST_LUFS, "LUFS")
        _check_level(self.true_peak, "--true-peak takes a ceiling", _LOWEST_TRUE_PEAK_DB, "dBTP")
        if self.guard and self.normalize is not None:
            raise UsageError("give --guard or --normalize, not both; normalizing never clips")
        if self.sets_loudness and (self.guard or self.normalize is not None):
            raise UsageError(
                f"give {'--guard' if self.guard else '--normalize'} or "
                f"{'--true-peak' if self.lufs is None else '--lufs'}, not both; "
                f"the true peak is already held under {self.ceiling_db:g} dBTP"
            )
        if self.album and self.lufs is None:
            raise UsageError("--album needs a loudness for the whole batch, as in --lufs -16")

    @property
    def sets_loudness(self) -> bool:
        return self.lufs is not None or self.true_peak is not None

    @property
    def ceiling_db(self) -> float:
        """The highest true peak allowed, in dBTP. It applies only if `sets_loudness`."""
        return _USUAL_TRUE_PEAK_DB if self.true_peak is None else self.true_peak

    @property
    def sets_gain(self) -> bool:
        return self.guard or self.normalize is not None or self.sets_loudness

    @property
    def passes(self) -> int:
        """The number of times that the input is read, not counting any further attempts."""
        return bool(self.dehum) + bool(self.sets_gain) + 1


def _check_level(level: float | None, takes: str, lowest: int, unit: str) -> None:
    if level is not None and not (isinstance(level, numbers.Real) and lowest <= level <= 0):
        given = f"{level:g}" if isinstance(level, numbers.Real) else described(level)
        raise UsageError(f"{takes} from {lowest} to 0 {unit}, not {given}")
