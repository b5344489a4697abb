import functools
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from rtdsp.arrays import Floats
from rtdsp.chain.channels import MAX_CHANNELS
from rtdsp.chain.circuit import COPIES_OF_ARRAYS, Circuit, require_within_budget
from rtdsp.chain.kinds import FREQUENCY, SWITCH, Choice, FilePath, ListOf, Number, Reduction
from rtdsp.chain.response_file import MAX_TAP, MAX_TAPS, read_response
from rtdsp.chain.stage import Notify, Stage, key, out_of_reach
from rtdsp.chain.steps import Convolution, Matrix
from rtdsp.design.fir import fir
from rtdsp.errors import StageError
from rtdsp.rates import HIGHEST_RATE, LOWEST_RATE
from rtdsp.text import counted

_LEVEL = Number(-200, 200, "dB")
_SOURCES = ("taps", "file", "shape", "curve")
# The keys that mean something for each source of taps.
_KEYS_OF = {
    "taps": {"rate", "latency"},
    "file": {"rate", "latency"},
    "shape": {"freq", "low", "high", "length", "method", "attenuation", "transition"},
    "curve": {"length", "window"},
}
# A response at the limit may be resampled from 44.1 to 192 kHz, and no further.
_MAX_RESAMPLED_TAPS = 5 * MAX_TAPS


class _Point(ListOf):
    def read(self, value: object) -> tuple[float, float]:
        hz, db = self._items(value)
        return FREQUENCY.read(hz), _LEVEL.read(db)

    def describe(self) -> str:
        return "a frequency in Hz, a comma and a gain in dB"


class Fir(Stage):
    """Convolution: with given taps, with a file's response, or with a design."""

    type = "fir"
    example = "shape=lowpass freq=4000 length=255"

    taps: Sequence[float] | None = key(
        ListOf(Number(-MAX_TAP, MAX_TAP), MAX_TAPS), "the impulse response", default=None
    )
    file: str | None = key(
        FilePath(), "a response as audio or text: one channel, or one a channel", default=None
    )
    rate: float | None = key(
        Number(LOWEST_RATE, HIGHEST_RATE, "Hz"),
        "the rate that taps or a text file were made for",
        default=None,
    )
    latency: int | None = key(
        Number(0, MAX_TAPS, whole=True),
        "how many of the given taps are mere delay, for process to remove",
        default=None,
    )
    shape: str | None = key(
        Choice(("lowpass", "highpass", "bandpass", "bandstop")), "designs a filter", default=None
    )
    freq: float | None = key(FREQUENCY, "the 6 dB edge of a lowpass or highpass", default=None)
    low: float | None = key(FREQUENCY, "a band's lower 6 dB edge", default=None)
    high: float | None = key(FREQUENCY, "a band's upper 6 dB edge", default=None)
    method: str | None = key(
        Choice(("sinc", "equiripple")), "how a shape is designed; sinc when absent", default=None
    )
    attenuation: float | None = key(
        Reduction(21, 200, "dB"), "the stopband of a sinc; 100 when absent", default=None
    )
    transition: float | None = key(
        FREQUENCY, "the width of each edge of an equiripple design", default=None
    )
    curve: Sequence[Sequence[float]] | None = key(
        ListOf(_Point(Number(), 2, 2), 65536), "designs through points of Hz,dB", default=None
    )
    length: int | None = key(
        Number(3, MAX_TAPS, whole=True),
        "a design's taps; when absent, 1023 for a shape and 16383 for a curve",
        default=None,
    )
    window: str | None = key(
        Choice(("hann", "blackman")), "tapers a curve's taps; hann when absent", default=None
    )
    phase: str | None = key(
        Choice(("linear", "minimum")),
        "designs are linear when absent; minimum also converts given taps",
        default=None,
    )
    true_stereo: bool = key(
        SWITCH, "on two channels, a file of four is L to L, L to R, R to L, R to R", default=False
    )

    def _check(self) -> None:
        self._exactly_one(*_SOURCES)
        source = next(name for name in _SOURCES if getattr(self, name) is not None)
        for name in sorted(set().union(*_KEYS_OF.values()) - _KEYS_OF[source]):
            if getattr(self, name) is not None:
                raise StageError(f"{name} has no meaning with {source}; remove it")
        if self.true_stereo and not self.file:
            raise StageError(f"true_stereo has no meaning with {source}; remove it")
        if self.phase == "linear" and source in ("taps", "file"):
            raise StageError("given taps keep their own phase; remove phase=linear")
        if self.phase == "minimum" and self.latency:
            raise StageError("a minimum-phase filter has no latency to remove; remove latency")
        if self.shape:
            self._check_shape(self.shape)

    def _check_shape(self, shape: str) -> None:
        if shape.startswith("band"):
            if self.freq or not (self.low and self.high and self.low < self.high):
                raise StageError(f"a {shape} takes low and high, with low below high")
        elif self.low or self.high or not self.freq:
            raise StageError(f"a {shape} takes freq, not low and high")
        if (self.method == "equiripple") != (self.transition is not None):
            raise StageError("method=equiripple and transition, in Hz, go together")
        self._at_most_one("attenuation", "transition")

    def _realize(self, circuit: Circuit, channels: tuple[int, ...], notify: Notify) -> None:
        if self.shape == "lowpass" and (self.freq or 0) >= circuit.rate / 2:
            notify(out_of_reach(circuit.rate))
            return
        taps, latency, made_for = _response(self, circuit.rate, self._file_version())
        could_cross = (len(taps), len(channels)) == (4, 2)
        if len(taps) not in (1, len(channels)) and not (could_cross and self.true_stereo):
            raise StageError(
                f"the file holds {len(taps)} responses for {counted(len(channels), 'channel')}; "
                "give one for all, or one a channel"
                + (", or add true_stereo=true if they are the four paths" if could_cross else "")
            )
        if made_for != circuit.rate:
            notify(f"resampled the response from {made_for:g} to {circuit.rate:g} Hz")
        if could_cross:
            _add_true_stereo(circuit, channels, taps, latency)
        else:
            circuit.add(Convolution(channels, taps, latency))

    def _file_version(self) -> object:
        try:
            status = Path(self.file).stat() if self.file else None
        except OSError:
            return None  # The error is reported when the file is read.
        return status and (status.st_ino, status.st_mtime_ns, status.st_size)

    def _given_taps(self, rate: float) -> tuple[Floats, int, float]:
        taps, recorded = read_response(Path(self.file)) if self.file else ([self.taps], None)
        rows = np.array(taps, dtype=np.float64)
        if recorded and self.rate not in (None, recorded):
            raise StageError(f"the file says {recorded:g} Hz, not {self.rate:g}; remove rate")
        made_for, latency = recorded or self.rate or rate, self.latency or 0
        if latency >= rows.shape[1]:
            raise StageError(f"a latency of {latency} is past the last of {rows.shape[1]} taps")
        if made_for != rate:
            if rows.shape[1] * rate / made_for > _MAX_RESAMPLED_TAPS:
                raise StageError(
                    f"at {rate:g} Hz the response would pass {_MAX_RESAMPLED_TAPS:,} taps; "
                    "shorten it"
                )
            require_within_budget(COPIES_OF_ARRAYS * rows.nbytes * rate / made_for)
            rows, lead = fir.resample_response(rows, made_for, rate)
            latency = round(latency * rate / made_for) + lead
        return rows, latency, made_for

    def _designed_taps(self, rate: float) -> Floats:
        if self.curve:
            points, minimum = np.array(self.curve), self.phase == "minimum"
            return fir.from_curve(
                points, self.length or 16383, minimum, rate, self.window or "hann"
            )
        shape, length = self.shape or "", self.length or 1023
        edges = [edge for edge in (self.freq, self.low, self.high) if edge]
        if self.transition:
            return fir.equiripple(shape, edges, length, self.transition, rate)
        return fir.windowed_sinc(shape, edges, length, self.attenuation or 100, rate)


def path_matrices(inputs: int, outputs: int) -> tuple[Floats, Floats]:
    """The mixes that give each path from an input to an output a channel, and then sum them."""
    return np.repeat(np.eye(inputs), outputs, axis=0), np.tile(np.eye(outputs), inputs)


def _add_true_stereo(circuit: Circuit, pair: tuple[int, ...], taps: Floats, latency: int) -> None:
    """Convolves the four paths of true stereo as channels 0 to 3. Other channels pass by."""
    if circuit.outputs + 2 > MAX_CHANNELS:
        raise StageError(f"true stereo needs two more channels, and the limit is {MAX_CHANNELS}")
    every = np.eye(circuit.outputs)
    own, others = every[list(pair)], np.delete(every, pair, axis=0)
    spread, gather = path_matrices(2, 2)
    circuit.add(Matrix(np.vstack([spread @ own, others])))
    circuit.add(Convolution((0, 1, 2, 3), taps, latency))
    circuit.add(Matrix(np.hstack([own.T @ gather, others.T])))


# Moving a slider realizes the whole chain again, and long responses are slow to read or design.
@functools.lru_cache(maxsize=16)
def _response(stage: Fir, rate: float, file_version: object) -> tuple[Floats, int, float]:
    """Rows of taps at `rate`, their latency, and the rate that they were made for."""
    if stage.shape or stage.curve:
        taps = stage._designed_taps(rate)[np.newaxis]
        latency, made_for = (taps.shape[1] - 1) // 2, rate
    else:
        taps, latency, made_for = stage._given_taps(rate)
    if stage.phase == "minimum":
        latency = 0
        if not stage.curve:
            taps = np.array([fir.to_minimum_phase(row) for row in taps])
    taps.flags.writeable = False
    return taps, latency, made_for
