"""Calf's stereo tools, bs2b's crossfeed and LSP's delay, and routing that other plugins share."""

import math

import numpy as np

from rtdsp.arrays import Floats, from_db, to_db
from rtdsp.chain.stage import Stage
from rtdsp.chain.stages.classical import Lowpass
from rtdsp.chain.stages.coefficients import Coefficients
from rtdsp.chain.stages.follower import Follower
from rtdsp.chain.stages.routing import Delay, Gain, Mix
from rtdsp.formats.common.shapes import tidy
from rtdsp.formats.easyeffects.settings import RATE, EffectSettings

SAME, SWAPPED = np.eye(2), np.eye(2)[::-1]
_TO_MIDDLE_AND_SIDE = np.array([[0.5, 0.5], [0.5, -0.5]])
_SOUND_SPEED_SQUARED_A_KELVIN = 401.665
_DELAY_MODES = {name: name for name in ("Samples", "Distance", "Time")}
# With no attack or release, a compressor is a waveshaper. This one is within 0.6 dB of atan(x) / x.
_ARCTANGENT = Follower(
    ratio=1000, knee=31, attack=0, release=0, detector="peak", source="own", channels=("L", "R")
)


def stereo_tools(settings: EffectSettings) -> list[Stage]:
    before = _balance(settings.number("balance-in", 0, -1, 1))
    signs = [
        (not settings.flag(f"mute{side}")) * (-1 if settings.flag(f"phase{side}") else 1)
        for side in "lr"
    ]
    middle = np.diag(signs) @ _mode(settings)
    base = settings.number("stereo-base", 0, -1, 1)
    widened = SAME + (base if base > 0 else base / 2) * (SAME - SWAPPED)
    turn = math.radians(settings.number("stereo-phase", 0, 0, 360))
    turned = np.array([[math.cos(turn), -math.sin(turn)], [math.sin(turn), math.cos(turn)]])
    after = _balance(settings.number("balance-out", 0, -1, 1)) @ turned @ widened

    stages: list[Stage] = []
    drive = settings.number("sc-level", 1, 1, 100)
    if settings.flag("softclip"):
        settings.approximate("its softclip has a slightly different curve")
        threshold, makeup = map(tidy, to_db([math.pi / 2 / drive, drive / math.atan(drive)]))
        stages += [*_among_pair(before), _ARCTANGENT.replace(threshold=threshold, makeup=makeup)]
    else:
        middle = middle @ before
    ms = settings.ms("delay", 0, -20, 20)
    # Calf counts the samples of both channels, so the real delay is half the setting.
    if frames := int(abs(ms) * RATE / 1000) // 2:
        late = Delay(ms=tidy(1000 * frames / RATE), channels=["R" if ms > 0 else "L"])
        stages += [*_among_pair(middle), late]
    else:
        after = after @ middle
    dry, wet = factor(settings.fader("dry", None)), factor(settings.fader("wet", 0))
    if dry and stages:
        return [mix(np.vstack([SAME, SAME])), *stages, mix(np.hstack([wet * after, dry * SAME]))]
    return stages + _among_pair(wet * after + dry * SAME)


def _mode(settings: EffectSettings) -> Floats:
    middle, side = (from_db(settings.db(f"{name}-level")) for name in ("middle", "side"))
    pan, balance = (
        _balance(settings.number(key, 0, -1, 1)) for key in ("middle-panorama", "side-balance")
    )
    decode = np.column_stack([middle * pan @ [1, 1], side * balance @ [1, -1]])
    modes: dict[str, Floats] = {
        "LR > LR (Stereo Default)": decode @ _TO_MIDDLE_AND_SIDE,
        "LR > MS (Stereo to Mid-Side)": np.diag([middle, side]) @ _TO_MIDDLE_AND_SIDE @ balance,
        "MS > LR (Mid-Side to Stereo)": decode,
        "LR > LL (Mono Left Channel)": SAME[[0, 0]],
        "LR > RR (Mono Right Channel)": SAME[[1, 1]],
        "LR > L+R (Mono Sum L+R)": _TO_MIDDLE_AND_SIDE[[0, 0]],
        "LR > RL (Stereo Flip Channels)": decode @ _TO_MIDDLE_AND_SIDE @ SWAPPED,
    }
    return settings.choice("mode", "LR > LR (Stereo Default)", modes)


def _balance(to_the_right: float) -> Floats:
    return np.diag([min(1, 1 - to_the_right), min(1, 1 + to_the_right)]).astype(float)


def crossfeed(settings: EffectSettings) -> list[Stage]:
    """Reads Boris Mikhaylov's bs2b: each side gets the other's bass, and loses some of its own."""
    cut, feed = settings.number("fcut", 700, 300, 2000, "hz"), settings.db("feed", 4.5, 1, 15)
    crossed, lost = from_db(-3 - 5 * feed / 6), 1 - from_db(feed / 6 - 3)
    own_cut = cut * 2 ** (float(to_db(crossed / lost)) / 12)
    return [
        mix(np.vstack([SAME] * 3)),
        Lowpass(freq=cut, order=1, method="matched", channels=(3, 4)),
        Lowpass(freq=tidy(own_cut), order=1, method="matched", channels=(5, 6)),
        mix(np.hstack([SAME, crossed * SWAPPED, -lost * SAME]) / (1 - lost + crossed)),
    ]


def delay(settings: EffectSettings) -> list[Stage]:
    delays = [_delay_of(settings, side) for side in "lr"]
    dry, wet = [], []
    for side in "lr":
        inverts = settings.flag(f"invert-phase-{side}")
        # LSP drops the dry signal of a side whose polarity it inverts.
        dry.append(factor(settings.fader(f"dry-{side}", None)) * (not inverts))
        wet.append(factor(settings.fader(f"wet-{side}", 0)) * (-1 if inverts else 1))
    if not any(dry):
        return by_side(*delays) + by_side(*map(scaled, wet))
    both = np.hstack([np.diag(wet), np.diag(dry)])
    return [mix(np.vstack([SAME, SAME])), *_on("L", delays[0]), *_on("R", delays[1]), mix(both)]


def _delay_of(settings: EffectSettings, side: str) -> list[Stage]:
    if settings.has(f"m-{side}"):  # Early PulseEffects has these shorter keys.
        usual, keys = "Distance", (f"m-{side}", f"cm-{side}", "temperature")
    else:
        usual, keys = "Time", (f"meters-{side}", f"centimeters-{side}", f"temperature-{side}")
    meters = settings.number(keys[0], 0, 0, 200) + settings.number(keys[1], 0, 0, 100) / 100
    kelvin = 273.15 + settings.number(keys[2], 20, -60, 60)
    frames = {
        "Samples": settings.number(f"sample-{side}", 0, 0, 10_000),
        "Distance": RATE * meters / math.sqrt(_SOUND_SPEED_SQUARED_A_KELVIN * kelvin),
        "Time": RATE * settings.ms(f"time-{side}", 0, 0, 1000) / 1000,
    }
    mode = settings.choice(f"mode-{side}", usual, _DELAY_MODES)
    if not (whole := int(frames[mode] + 1e-6)):
        return []
    return [Delay(samples=whole) if mode == "Samples" else Delay(ms=tidy(1000 * whole / RATE))]


def factor(fader: float | None) -> float:
    return 0.0 if fader is None else from_db(fader)


def scaled(by: float) -> list[Stage]:
    if abs(by) < 1e-9:
        return [Coefficients(b=[0])]
    return [] if by == 1 else [Gain(db=tidy(float(to_db(by))), invert=by < 0)]


def by_side(left: list[Stage], right: list[Stage]) -> list[Stage]:
    return list(left) if left == right else _on("L", left) + _on("R", right)


def mix(gains: Floats) -> Stage:
    return Mix(matrix=[[tidy(gain) for gain in row] for row in gains.round(12)])


def _among_pair(gains: Floats) -> list[Stage]:
    if np.allclose(gains, gains[0, 0] * SAME, rtol=0, atol=1e-12):
        return scaled(tidy(gains[0, 0]))
    return [mix(gains).replace(channels=("L", "R"))]


def _on(channel: str, stages: list[Stage]) -> list[Stage]:
    return [stage.replace(channels=channel) for stage in stages]
