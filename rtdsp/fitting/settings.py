"""The options of a fit, and their limits. `rtdsp.fit` explains each."""

from dataclasses import dataclass, fields

from rtdsp.chain.kinds import SAMPLE_RATE, Kind, ListOf, Number
from rtdsp.design.eq.graphic import STANDARD_CENTERS
from rtdsp.errors import StageError, UsageError
from rtdsp.rates import DEFAULT_RATE

KINDS: dict[str, Kind] = {
    "filters": Number(1, 40, whole=True),
    "sliders": Number(whole=True),
    "taps": Number(64, 1 << 18, whole=True),
    "range": ListOf(Number(10, 24_000, "Hz"), 2, 2),
    "max_boost": Number(0, 40, "dB"),
    "max_gain": Number(0.5, 40, "dB"),
    "max_q": Number(0.5, 50),
    "max_slope": Number(1, 1000),
    "treble_smoothing": Number(0.01, 4),
    "bass": Number(-24, 24, "dB"),
    "tilt": Number(-6, 6, "dB"),
    "rate": Number(8000, SAMPLE_RATE.high, "Hz", whole=True),
}


@dataclass(frozen=True, kw_only=True)
class FitSettings:
    """A value of None is chosen later, to suit the kind of fit."""

    room: bool = False
    bass: float = 0.0
    tilt: float = 0.0
    range: tuple[float, float] | None = None
    max_boost: float | None = None
    max_slope: float = 18.0
    treble_smoothing: float = 1.0
    linked: bool = False
    filters: int = 10
    max_gain: float = 20.0
    max_q: float | None = None
    peaks_only: bool = False
    sliders: int | None = None
    fir: bool = False
    taps: int | None = None
    rate: int = DEFAULT_RATE

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if field.name in KINDS and not (value is None and field.default is None):
                try:
                    vars(self)[field.name] = KINDS[field.name].read(value)
                except StageError as error:
                    raise UsageError(f"{field.name}: {error}") from None
        if self.range and self.range[1] < 1.25 * self.range[0]:
            raise UsageError("give the range as LOW,HIGH, a third of an octave or more apart")
        if self.sliders not in (None, *STANDARD_CENTERS):
            raise UsageError(f"there are 7, 10, 15 or 31 sliders, not {self.sliders}")
        if self.sliders and self.fir:
            raise UsageError("give sliders or a FIR filter, not both")
        if (self.sliders or self.fir) and (self.max_q or self.peaks_only):
            raise UsageError("--max-q and --peaks-only are for filters, not for sliders or a FIR")
        if self.taps and not self.fir:
            raise UsageError("only a FIR filter has taps; add --fir")
