"""`rtdsp.fit`, which reads measurements or recordings and hands them to the `fitting` package."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from rtdsp.chain.chain import Chain
from rtdsp.errors import UsageError
from rtdsp.files.curves import Sources, read_calibration, read_measurements, read_target, read_tones
from rtdsp.files.places import PathLike
from rtdsp.fitting.curve import Curve
from rtdsp.fitting.given import chain_goals, given_goal
from rtdsp.fitting.goal import Goal
from rtdsp.fitting.headphones import has_ear_gain
from rtdsp.fitting.result import Fit
from rtdsp.fitting.settings import FitSettings
from rtdsp.fitting.solve import by_side, goals_for, solve
from rtdsp.fitting.tone import tone_goal
from rtdsp.public import checked_call, from_arguments
from rtdsp.text import plain

# These options apply only where a measurement is compared with a target.
_TARGET_OPTIONS = ("target", "room", "bass", "tilt", "calibration", "max_slope", "treble_smoothing")
_IMBALANCE_DB = 1.0


@checked_call
def fit(
    source: Sources | Chain,
    *,
    target: Sources | None = None,
    like: PathLike | Iterable[PathLike] | None = None,
    as_is: bool = False,
    calibration: PathLike | None = None,
    column: str | None = None,
    room: bool = False,
    bass: float | None = None,
    tilt: float | None = None,
    range: tuple[float, float] | None = None,
    max_boost: float | None = None,
    max_slope: float | None = None,
    treble_smoothing: float | None = None,
    linked: bool = False,
    filters: int = FitSettings.filters,
    max_gain: float = FitSettings.max_gain,
    max_q: float | None = None,
    peaks_only: bool = False,
    sliders: int | None = None,
    fir: bool = False,
    taps: int | None = None,
    rate: int = FitSettings.rate,
) -> Fit:
    """Finds the filters that bring a measurement to a target, and returns a `Fit`.

    source : A measurement, which is a file or a pair of arrays (Hz, dB), or a list of them to
        average. A `Chain` in its place is matched by fewer filters.
    target : "flat", "room", or measurements. The default is "flat", or with `room`, "room".
    like : Reference recordings. `source` is then a recording too, and is given their tone.
    as_is : Takes `source` as the wanted correction itself.
    calibration : A microphone's calibration file, which is subtracted.
    column : The name of the column of levels, in a file that has several.
    room : Cuts modes, leaves nulls and the roll-off, and is broad above the bass.
    bass, tilt : Add to the target a shelf below 105 Hz (±24 dB), and a slope (±6 dB an octave).
    range : The (low, high) Hz to correct, within 10 to 24,000. The default is 20 to 20,000.
    max_boost : The most that all filters together boost, up to 40 dB. The default is 6, in a room
        3, and with `like` 12.
    max_slope : The steepest boost, from 1 to 1,000 dB an octave. The default is 18.
    treble_smoothing : The smoothing above 6 to 8 kHz, from 0.01 to 4 octaves. The default is 1.
    linked : Averages left and right, and corrects both alike.
    filters : The most filters for each side, from 1 to 40.
    max_gain : The most that one filter or slider boosts or cuts, from 0.5 to 40 dB.
    max_q : The highest Q, from 0.5 to 50. The default is 6, in a room 12, and for a chain 20.
    peaks_only : Uses no shelves.
    sliders : Sets a graphic equalizer of 7, 10, 15 or 31 sliders, in place of filters.
    fir, taps : Make a minimum-phase FIR filter instead, of 64 to 262,144 taps. The default length
        is about 0.35 s, and in a room 1.4 s.
    rate : The sample rate that the result will run at, from 8,000 to 768,000 Hz.

    >>> result = rtdsp.fit("speaker.txt", room=True, filters=5, range=(20, 300))
    """
    given = {k: v for k, v in locals().items() if v is not None or k not in _TARGET_OPTIONS}
    used = {name for name, value in given.items() if value is not None and value is not False}
    settings = from_arguments(FitSettings, given)
    notices: list[str] = []
    if isinstance(source, Chain):
        _refuse(used, "a chain", (*_TARGET_OPTIONS, "like", "as_is", "column"))
        goals, notices = chain_goals(source, settings)
        name, description = source.name, "Fitted to a longer chain."
    elif like is not None:
        _refuse(used, "--like", (*_TARGET_OPTIONS, "as_is", "column"))
        curves, references = read_tones(source, notices), read_tones(like, notices)
        goals = [tone_goal(curves, references, settings)]
        name, description = _name(curves), f"Fitted to the tone of {_name(references)}."
    elif as_is:
        _refuse(used, "--as-is", _TARGET_OPTIONS)
        curves = read_measurements(source, column)
        notices += _file_notices(curves)
        groups = by_side(curves, settings).items()
        goals = [replace(given_goal(group, settings), side=side) for side, group in groups]
        name, description = _name(curves), "Fitted to a given correction."
    else:
        if isinstance(target, str) and target == "room":
            settings = replace(settings, room=True)
        if settings.room:
            _refuse(used, "--room", ("max_slope", "treble_smoothing"))
        curves, targets = read_measurements(source, column), read_target(target)
        notices += _file_notices([*curves, *targets])
        if calibration is not None:
            microphone = read_calibration(calibration)
            notices += _file_notices([microphone])
            curves = [curve.calibrated(microphone) for curve in curves]
        goals = goals_for(curves, targets, settings)
        notices += _measurement_notices(curves, goals, settings, has_target=bool(targets))
        target_name = _name(targets) if targets else "room" if settings.room else "flat"
        name, description = _name(curves), f"Fitted to the target {target_name}."
    result = solve(goals, settings, notices)
    return replace(result, chain=Chain(result.chain, name=name, description=description))


def _refuse(used: set[str], mode: str, names: Iterable[str]) -> None:
    for name in names:
        if name in used:
            raise UsageError(f"--{name.replace('_', '-')} has no meaning with {mode}; leave it out")


def _file_notices(curves: Sequence[Curve]) -> list[str]:
    """Returns the curves' notices, each only once, since two sides from one file share them."""
    return list(dict.fromkeys(notice for curve in curves for notice in curve.notices))


def _name(curves: Sequence[Curve]) -> str:
    """Returns the words that all the files' names begin with: `Aria` for `Aria L` and `Aria R`."""
    names = sorted({PurePath(curve.name).stem for curve in curves})
    shared = names[0]
    while len(names) > 1 and shared and not all(name.startswith(shared) for name in names):
        shared = shared[: max(shared.rstrip(" _-").rfind(mark) for mark in " _-") + 1]
    return plain(shared.rstrip(" _-") or names[0])


def _imbalance_db(left: Goal, right: Goal) -> float:
    """Returns how much louder the left side is than the right, as a median over frequency."""
    apart = (left.measured - right.measured)[left.judged]
    return left.level - right.level + float(np.median(apart))


def _measurement_notices(
    curves: Sequence[Curve], goals: Sequence[Goal], settings: FitSettings, has_target: bool
) -> Iterator[str]:
    if not (has_target or settings.room) and has_ear_gain(goals[0]):
        yield (
            "the target is flat, but this looks measured in an ear, which adds a peak near 3 kHz; "
            "choose a target made for that ear simulator (--target), or a room (--room)"
        )
    sides = {curve.side for curve in curves}
    if sides == {"L", "R", None} and not settings.linked:
        unknown = next(curve.name for curve in curves if not curve.side)
        yield f"the name {plain(unknown)} tells no side, so all are averaged for both sides"
    if len(goals) == 2 and abs(db := _imbalance_db(*goals)) > _IMBALANCE_DB:
        louder = "left" if db > 0 else "right"
        yield f"the {louder} side measures {abs(db):.1f} dB louder; the balance is left as it is"
