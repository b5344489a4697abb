"""Stages whose gain follows the level of the sound. Each comes down to one `DynamicsStep`."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from rtdsp.arrays import Floats, from_db
from rtdsp.chain.channels import CHANNELS, select
from rtdsp.chain.circuit import Circuit
from rtdsp.chain.kinds import FREQUENCY, SWITCH, Choice, ListOf, Number, Ratio, Reduction
from rtdsp.chain.stage import Notify, Stage, key, out_of_reach
from rtdsp.chain.steps.dynamics import DynamicsBand, DynamicsStep
from rtdsp.design.core.sections import stack
from rtdsp.design.eq import cookbook
from rtdsp.design.eq.bank import crossover_bands
from rtdsp.design.eq.cookbook import BUTTERWORTH_Q
from rtdsp.design.levels.dynamics import GainCurve, Timing
from rtdsp.errors import StageError
from rtdsp.text import counted

_MOST_BANDS = 6
_PerBand = Sequence[float] | float

_THRESHOLD = Number(-120, 24, "dB")
_RATIO = Ratio(1, 1000)
_ATTACK = Number(0, 2000, "ms")
_RELEASE = Number(0, 10_000, "ms")
_KNEE = Number(0, 48, "dB")
_MAKEUP = Number(-48, 48, "dB")
_MIX = Number(0, 1)
_RANGE = Reduction(0, 120, "dB")
_LOOKAHEAD = Number(0, 100, "ms")
_BELL_Q = Number(0.1, 100)


class _Detecting(Stage):
    """The keys that say how the level is read."""

    _linear = False
    _listed_last = ("detector", "window", "link", *Stage._listed_last)

    detector: str = key(Choice(("peak", "rms")), "how the level is read", default="peak")
    window: float = key(Number(0.1, 3000, "ms"), "the averaging time of rms", default=30.0)
    link: bool = key(SWITCH, "false gives each channel a gain of its own", default=True)

    def _step(
        self, channels: tuple[int, ...], bands: Sequence[DynamicsBand], rate: float, **more: Any
    ) -> DynamicsStep:
        averaging = _frames(self.window, rate) if self.detector == "rms" else 0.0
        return DynamicsStep(channels, tuple(bands), rate, self.link, averaging, **more)


class _SideChained(_Detecting):
    """One gain for the whole spectrum, from a level that may be read elsewhere."""

    _listed_last = ("lookahead", "key_highpass", "key_lowpass", "key", *_Detecting._listed_last)

    lookahead: float = key(_LOOKAHEAD, "how early it acts; the sound is as late", default=0.0)
    key_highpass: float | None = key(FREQUENCY, "the detector ignores what is lower", default=None)
    key_lowpass: float | None = key(FREQUENCY, "the detector ignores what is higher", default=None)
    key: Sequence[int | str] | None = key(
        CHANNELS, "the channels to listen to; its own when absent", default=None
    )

    def _check(self) -> None:
        if self.key and not self.link:
            raise StageError("a key gives every channel the same gain; remove key or link=false")
        if self.key_highpass and self.key_lowpass and self.key_highpass >= self.key_lowpass:
            raise StageError(
                f"key_highpass, {self.key_highpass:g} Hz, must be below key_lowpass, "
                f"{self.key_lowpass:g} Hz, or the detector hears nothing"
            )

    def _band(self, rate: float, lookahead: int) -> DynamicsBand:
        raise NotImplementedError

    def _side_chain(self, rate: float) -> Floats:
        low, high = self.key_highpass, self.key_lowpass
        sections = [cookbook.highpass(low, BUTTERWORTH_Q, rate)] if low else []
        if high and high < rate / 2:
            sections.append(cookbook.lowpass(high, BUTTERWORTH_Q, rate))
        return stack(sections)

    def _realize(self, circuit: Circuit, channels: tuple[int, ...], notify: Notify) -> None:
        keys, absent = select(self.key or (), circuit.outputs, circuit.speakers)
        if absent:
            notify(
                f"audio of {counted(circuit.outputs, 'channel')} has no channel "
                f"{', '.join(map(str, absent))} for a key"
                + ("" if keys else ", so the stage is left out")
            )
            if not keys:
                return
        rate = circuit.rate
        lookahead = round(_frames(self.lookahead, rate))
        band = replace(self._band(rate, lookahead), side_chain=self._side_chain(rate))
        circuit.add(self._step(channels, [band], rate, key_channels=keys, latency=lookahead))


class Compressor(_SideChained):
    """Turns loud sound down, so that the level is more even."""

    type = "compressor"
    example = "threshold=-24 ratio=3 makeup=4"

    threshold: float = key(_THRESHOLD, "the level above which it acts, in dBFS", default=-20.0)
    ratio: float = key(_RATIO, "the dB in for each dB out, above the threshold", default=4.0)
    attack: float = key(_ATTACK, "how quickly the gain falls", default=10.0)
    release: float = key(_RELEASE, "how slowly the gain returns", default=100.0)
    knee: float = key(_KNEE, "the width of the bend around the threshold", default=6.0)
    makeup: float = key(_MAKEUP, "gain after the compression", default=0.0)
    mix: float = key(_MIX, "the compressed share; the rest is the input", default=1.0)

    def _band(self, rate: float, lookahead: int) -> DynamicsBand:
        return DynamicsBand(
            GainCurve(self.threshold, 1 - 1 / self.ratio, self.knee),
            Timing.of(_frames(self.attack, rate), _frames(self.release, rate), lookahead),
            dry=1 - self.mix,
            wet=self.mix * from_db(self.makeup),
        )


class Gate(_SideChained):
    """Turns quiet sound down, such as the noise between words; at low ratios, an expander."""

    type = "gate"
    example = "threshold=-45 range=20"

    threshold: float = key(_THRESHOLD, "the level at which it opens, in dBFS", default=-45.0)
    range: float = key(_RANGE, "the most that it turns down", default=40.0)
    ratio: float = key(_RATIO, "the dB out for each dB in, below the threshold", default=10.0)
    attack: float = key(_ATTACK, "how quickly it opens", default=1.0)
    hold: float = key(_RELEASE, "how long it stays open after the sound", default=100.0)
    release: float = key(_RELEASE, "how slowly it closes", default=200.0)
    hysteresis: float = key(
        Reduction(0, 48, "dB"), "how far below the threshold it stays open", default=4.0
    )

    def _band(self, rate: float, lookahead: int) -> DynamicsBand:
        return DynamicsBand(
            GainCurve(self.threshold, self.ratio - 1, range=self.range, expands=True),
            Timing.of(_frames(self.attack, rate), _frames(self.release, rate)),
            self.hysteresis,
            hold=round(_frames(self.hold, rate)) + lookahead,
        )


class Dynamic(_Detecting):
    """A bell that cuts only while its band is loud."""

    type = "dynamic"
    example = "freq=250 q=1.4 threshold=-30"

    freq: float = key(FREQUENCY, "the center")
    q: float = key(_BELL_Q, "higher is narrower", default=1.0)
    threshold: float = key(_THRESHOLD, "the band's level above which it cuts", default=-30.0)
    ratio: float = key(_RATIO, "the dB in for each dB out, above the threshold", default=3.0)
    range: float = key(_RANGE, "the deepest cut", default=12.0)
    attack: float = key(_ATTACK, "how quickly it cuts", default=10.0)
    release: float = key(_RELEASE, "how slowly it lets go", default=100.0)
    knee: float = key(_KNEE, "the width of the bend around the threshold", default=0.0)

    def _side_chain(self, bell: Floats) -> Floats:
        return stack([])

    def _realize(self, circuit: Circuit, channels: tuple[int, ...], notify: Notify) -> None:
        rate = circuit.rate
        if self.freq >= rate / 2:
            notify(out_of_reach(rate))
            return
        bell = stack([cookbook.bandpass(self.freq, self.q, rate)])
        # The output is x + (gain − 1)·bell(x), which is x itself for as long as the gain is 1.
        band = DynamicsBand(
            GainCurve(self.threshold, 1 - 1 / self.ratio, self.knee, self.range),
            Timing.of(_frames(self.attack, rate), _frames(self.release, rate)),
            dry=-1.0,
            filter=bell,
            side_chain=self._side_chain(bell),
        )
        circuit.add(self._step(channels, [band], rate, adds_input=True))


class Deesser(Dynamic):
    """Softens the s and sh of a voice, and leaves the rest alone."""

    type = "deesser"
    example = "freq=6500 threshold=-30"

    freq: float = key(FREQUENCY, "the center of the sibilance", default=6500.0)
    ratio: float = key(_RATIO, "the dB in for each dB out, above the threshold", default=4.0)
    attack: float = key(_ATTACK, "how quickly it cuts", default=1.0)
    release: float = key(_RELEASE, "how slowly it lets go", default=40.0)

    def _side_chain(self, bell: Floats) -> Floats:
        # Heard through only one band-pass, a loud vowel would be taken for an s.
        return bell


def _each(kind: Number, help: str, default: float) -> Any:
    return key(ListOf(kind, _MOST_BANDS), help, default=(default,))


class Multiband(_Detecting):
    """A compressor for each of up to six bands, which add up flat at rest.

    The compressor's keys take one value for all bands, or one for each from the lowest.
    """

    type = "multiband"
    example = "crossovers=200,3000 threshold=-24 ratio=3,2,2"
    _per_band = ("threshold", "ratio", "attack", "release", "knee", "makeup", "mix")

    crossovers: Sequence[float] = key(ListOf(FREQUENCY, _MOST_BANDS - 1), "where the bands meet")
    threshold: _PerBand = _each(_THRESHOLD, "for all bands or for each, in dBFS", -20.0)
    ratio: _PerBand = _each(_RATIO, "the dB in for each dB out", 4.0)
    attack: _PerBand = _each(_ATTACK, "how quickly the gain falls", 10.0)
    release: _PerBand = _each(_RELEASE, "how slowly the gain returns", 100.0)
    knee: _PerBand = _each(_KNEE, "the width of the bend", 6.0)
    makeup: _PerBand = _each(_MAKEUP, "gain after the compression", 0.0)
    mix: _PerBand = _each(_MIX, "the compressed share", 1.0)
    lookahead: float = key(_LOOKAHEAD, "how early it acts; the sound is as late", default=0.0)

    def _check(self) -> None:
        for low, high in itertools.pairwise(self.crossovers):
            if low >= high:
                raise StageError(f"crossovers must rise, but {high:g} Hz comes after {low:g} Hz")
        count = len(self.crossovers) + 1
        for name in self._per_band:
            if (given := len(getattr(self, name))) not in (1, count):
                raise StageError(
                    f"{name} has {given} values for {count} bands; give one for all, or one each"
                )

    def _compressor(self, band: int) -> Compressor:
        lists = {name: getattr(self, name) for name in self._per_band}
        return Compressor(**{name: each[band % len(each)] for name, each in lists.items()})

    def _realize(self, circuit: Circuit, channels: tuple[int, ...], notify: Notify) -> None:
        rate = circuit.rate
        crossovers = [hz for hz in self.crossovers if hz < rate / 2]
        for hz in self.crossovers[len(crossovers) :]:
            notify(f"the band from {hz:g} Hz is {out_of_reach(rate)}")
        lookahead = round(_frames(self.lookahead, rate))
        bands = [
            replace(self._compressor(number)._band(rate, lookahead), filter=sos)
            for number, sos in enumerate(crossover_bands(crossovers, rate))
        ]
        circuit.add(self._step(channels, bands, rate, latency=lookahead))


def _frames(ms: float, rate: float) -> float:
    return ms * rate / 1000
