"""The dynamics of LSP and Calf, for EasyEffects' presets. Each becomes one `FollowerStep`."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rtdsp.arrays import Floats, from_db
from rtdsp.chain.circuit import Circuit
from rtdsp.chain.kinds import FREQUENCY, SWITCH, Choice, Kind, ListOf, Number, Ratio
from rtdsp.chain.stage import Notify, Stage, key, out_of_reach
from rtdsp.chain.steps.follower import FollowerBand, FollowerStep, SideChainDetector
from rtdsp.design.compat import following, lsp
from rtdsp.design.compat.following import FollowerCurve, lsp_frames, smoothing
from rtdsp.design.core.sections import Section, angle, section, stack
from rtdsp.design.eq import cookbook
from rtdsp.errors import StageError

_MOST_BANDS = 8
# The sources under which the left and the right channel have detectors of their own.
_PAIRS = {
    "opposite": ("right", "left"),
    "middle-side": ("middle", "side"),
    "side-middle": ("side", "middle"),
}
_SOURCES = ("middle", "side", "left", "right", "min", "max", "mean", "own", *_PAIRS)
_TILTS = ("none", "pink", "pink-matched", "brown", "brown-matched")
_THRESHOLD = Number(-120, 60, "dB")
_GAIN = Number(-200, 120, "dB")
_WIDTH = Number(0, 60, "dB")
_TIME = Number(0, 5000, "ms")
_CORNER = Number(0, unit="Hz")
_DEESSER_KNEE_DB, _DEESSER_Q = 8.943, 0.707


@dataclass(frozen=True)
class _Each(ListOf):
    """One value for all bands, or one for each."""

    def store(self, value: tuple[Any, ...]) -> Any:
        return super().store(value) if len(value) > 1 else self.item.store(value[0])


def _each(kind: Kind, help: str, default: float | str) -> Any:
    return key(_Each(kind, _MOST_BANDS), help, default=(default,))


class Follower(Stage):
    """The compressor, expander, gate and multiband compressor of LSP and Calf, as in EasyEffects.

    With crossovers, a key that takes a list takes one value for all bands, or one for each.
    """

    type = "follower"
    example = "threshold=-24 ratio=3 detector=peak"
    _linear = False
    _for_compatibility = True

    action: Any = _each(Choice(tuple(following.ACTIONS)), "what it does", "compress")
    threshold: Any = _each(_THRESHOLD, "the level from which it acts, in dBFS", -12.0)
    ratio: Any = _each(Ratio(1, 1000), "the steepness, but not of gate and duck", 4.0)
    knee: Any = _each(_WIDTH, "the width of the bend; a gate's is below the threshold", 12.0)
    attack: Any = _each(_TIME, "how quickly the level rises", 20.0)
    release: Any = _each(_TIME, "how slowly the level falls", 100.0)
    makeup: Any = _each(_GAIN, "gain after it", 0.0)
    range: Any = _each(Number(0, 200, "dB"), "the greatest change of gain", 120.0)
    span: Any = _each(Number(0, 1000, "dB"), "how far past the threshold it acts", 1000.0)
    hysteresis: Any = _each(_WIDTH, "how much lower an open gate's threshold is", 0.0)
    closing_knee: float | None = key(_WIDTH, "an open gate's knee, if another", default=None)
    release_floor: Any = _each(Number(-200, 60, "dB"), "below it, release is as attack", -200.0)
    dry: float | None = key(_GAIN, "adds the input at this gain", default=None)
    detector: Any = _each(Choice(following.DETECTORS), "how the level is read", "rms")
    window: Any = _each(Number(0, 250, "ms"), "of rms, mean and lowpass", 10.0)
    source: Any = _each(Choice(_SOURCES), "what it listens to", "middle")
    preamp: Any = _each(_GAIN, "gain on what it listens to", 0.0)
    lookahead: Any = _each(Number(0, 20, "ms"), "how early it acts; the sound is as late", 0.0)
    key_highpass: Any = _each(_CORNER, "it ignores what is lower; 0 is the band's edge", 0.0)
    key_lowpass: Any = _each(_CORNER, "it ignores what is higher; 0 is the band's edge", 0.0)
    key_slopes: Sequence[int] = key(
        ListOf(Number(1, 3, whole=True), 2, 2),
        "of those two, in 12 dB an octave, if there are no crossovers",
        default=(1, 1),
    )
    key_tilt: str = key(Choice(_TILTS), "it hears noise of this color as level", default="none")
    feedback: bool = key(SWITCH, "true listens to the output", default=False)
    times: str = key(Choice(("lsp", "calf")), "whose milliseconds these are", default="lsp")
    crossovers: Sequence[float] | None = key(
        ListOf(FREQUENCY, _MOST_BANDS - 1), "where bands meet", default=None
    )
    split: str = key(Choice(following.SPLITS), "how bands are made", default="shelves")

    @classmethod
    def _per_band(cls) -> list[str]:
        return [each.name for each in cls.keys() if isinstance(each.kind, _Each)]  # noqa: SIM118

    def _check(self) -> None:
        crossovers = self.crossovers or ()
        for low, high in itertools.pairwise(crossovers):
            if low > high:
                raise StageError(f"crossovers must rise, but {high:g} Hz comes after {low:g} Hz")
        for name in self._per_band():
            if (given := len(getattr(self, name))) not in (1, len(crossovers) + 1):
                raise StageError(
                    f"{name} has {given} values; give one, or with crossovers one for each band"
                )
        if self.feedback and crossovers:
            raise StageError("only a single band can listen to its output; remove feedback")

    def _realize(self, circuit: Circuit, channels: tuple[int, ...], notify: Notify) -> None:
        rate, given = circuit.rate, self.crossovers or ()
        crossovers = [hz for hz in given if hz < lsp.HIGHEST_FRACTION * rate]
        for hz in given[len(crossovers) :]:
            notify(f"the band from {hz:g} Hz is {out_of_reach(rate)}")
        by_shelves = bool(crossovers) and self.split == "shelves"
        filters = following.split(self.split, crossovers, rate)
        edges = itertools.pairwise([0, *crossovers, 0])
        bands = [
            replace(
                self._band(number, channels, rate),
                filter=stack([]) if by_shelves else sos,
                side_chain=self._side_chain(number, edge, sos, rate),
            )
            for number, (sos, edge) in enumerate(zip(filters, edges, strict=True))
        ]
        shelves, at_rest = [], stack([])
        if by_shelves:
            shelves = [angle(max(hz, lsp.LOWEST_HZ), rate) for hz in crossovers]
            makeups = [self._band_keys(number)["makeup"] for number in range(len(bands))]
            at_rest = following.shelves(crossovers, makeups, rate)
        latency = max(band.lookahead for band in bands)
        layout = tuple(shelves), at_rest, self.feedback
        circuit.add(FollowerStep(channels, tuple(bands), rate, *layout, latency=latency))

    def _band_keys(self, band: int) -> dict[str, Any]:
        lists = {name: getattr(self, name) for name in self._per_band()}
        return {name: each[band % len(each)] for name, each in lists.items()}

    def _band(self, number: int, channels: tuple[int, ...], rate: float) -> FollowerBand:
        own = self._band_keys(number)
        shape = ("action", "threshold", "ratio", "knee", "range", "span", "hysteresis")
        closing_knee = own["knee"] if self.closing_knee is None else self.closing_knee
        window = max(1, lsp_frames(own["window"], rate))
        return FollowerBand(
            FollowerCurve(**{name: own[name] for name in shape}, closing_knee=closing_knee),
            _detectors(own["source"], channels, from_db(own["preamp"])),
            own["detector"],
            attack=smoothing(own["attack"] * rate / 1000, self.times),
            release=smoothing(own["release"] * rate / 1000, self.times),
            averaging=smoothing(window, "lsp"),
            window=window,
            release_floor=from_db(own["release_floor"]),
            lookahead=lsp_frames(own["lookahead"], rate),
            dry=0 if self.dry is None else from_db(self.dry),
            wet=from_db(own["makeup"]),
        )

    def _side_chain(
        self, number: int, edges: tuple[float, float], own_filter: Floats, rate: float
    ) -> Floats:
        parts = [stack([])]
        if self.key_tilt != "none":
            color, _, matched = self.key_tilt.partition("-")
            parts.append(lsp.tilt(color, bool(matched), rate))
        if self.split.startswith("calf"):
            parts.append(own_filter)
            edges = 0, 0
        for shape, edge, slope in zip(("highpass", "lowpass"), edges, self.key_slopes, strict=True):
            if hz := self._band_keys(number)[f"key_{shape}"] or edge:
                parts.append(
                    following.linkwitz_riley(shape, hz, rate)
                    if self.crossovers
                    else lsp.Filter(shape, hz, "bwc", slope).sections(rate)
                )
        return np.vstack(parts)


class CalfDeesser(Stage):
    """Calf's de-esser, as in EasyEffects."""

    type = "calf-deesser"
    example = "freq=6000 threshold=-24"
    _linear = False
    _for_compatibility = True

    freq: float = key(FREQUENCY, "it listens above about this", default=6000.0)
    threshold: float = key(_THRESHOLD, "the level above which it acts, in dBFS", default=-18.0)
    ratio: float = key(Ratio(1, 1000), "the dB in for each dB out", default=3.0)
    laxity: float = key(_TIME, "the attack; the release is a third longer", default=15.0)
    makeup: float = key(_GAIN, "gain after it", default=0.0)
    split: bool = key(SWITCH, "true turns down only the treble", default=False)
    level: float = key(_GAIN, "gain on what it hears, and on the split treble", default=0.0)
    bell_freq: float = key(FREQUENCY, "a bell on what it hears", default=4500.0)
    bell_gain: float = key(Number(-48, 48, "dB"), "of that bell", default=12.0)
    bell_q: float = key(Number(0.1, 100), "of that bell", default=1.0)
    detector: str = key(Choice(("power", "peak")), "how the level is read", default="power")

    def _realize(self, circuit: Circuit, channels: tuple[int, ...], notify: Notify) -> None:
        rate, low, high = circuit.rate, 0.83 * self.freq, 1.17 * self.freq
        if (high if self.split else low) >= rate / 2:
            notify(out_of_reach(rate))
            return
        plain = cookbook.highpass(low, _DEESSER_Q, rate)
        heard = section([from_db(self.level) * b for b in plain[:3]], plain[3:])
        bands = []
        treble: list[Section] = []
        if self.split:  # Calf runs one high-pass for both the side chain and the sound.
            heard, *treble = following.used_twice(heard)
        side_chain = [heard]
        if self.bell_freq < rate / 2:
            side_chain.append(cookbook.peak(self.bell_freq, self.bell_gain, self.bell_q, rate))
        laxity = self.laxity * rate / 1000
        band = FollowerBand(
            FollowerCurve("compress", self.threshold, self.ratio, _DEESSER_KNEE_DB),
            _detectors("mean", channels, 1.0),
            self.detector,
            attack=smoothing(laxity, "calf"),
            release=smoothing(1.33 * laxity, "calf"),
        )
        if self.split:
            bass = stack([cookbook.lowpass(high, _DEESSER_Q, rate)])
            bands.append(replace(band, curve=replace(band.curve, ratio=1), filter=bass))
        band = replace(band, filter=stack(treble), side_chain=stack(side_chain))
        bands.append(replace(band, wet=from_db(self.makeup)))
        circuit.add(FollowerStep(channels, tuple(bands), rate))


def _detectors(
    source: str, channels: tuple[int, ...], preamp: float
) -> tuple[SideChainDetector, ...]:
    """Left and right are the first channel and the second. A single channel is both."""
    count = len(channels)
    alone = np.eye(count)
    left, right = alone[0], alone[min(1, count - 1)]
    mixes = {"left": left, "right": right, "side": (left - right) / 2}
    mixes |= dict.fromkeys(("middle", "mean"), np.full(count, 1 / count))

    def detector(mix: Floats, controlled: tuple[int, ...]) -> SideChainDetector:
        combine = source if source in ("mean", "min", "max") else "sum"
        return SideChainDetector(combine, channels, tuple((preamp * mix).tolist()), controlled)

    if source == "own":
        return tuple(detector(mix, (own,)) for mix, own in zip(alone, channels, strict=True))
    if source in _PAIRS:
        first, second = _PAIRS[source]
        return detector(mixes[first], channels[:1]), detector(mixes[second], channels[1:])
    return (detector(mixes.get(source, np.ones(count)), channels),)
