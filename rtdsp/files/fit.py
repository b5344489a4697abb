"""`rtdsp.fit`: from measurements, recordings or a chain to a preset."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import PurePath
from typing import Unpack

import numpy as np

from rtdsp.chain.chain import Chain
from rtdsp.errors import UsageError
from rtdsp.files.curves import (
    Sources,
    read_calibration,
    read_measurements,
    read_target,
    read_tones,
)
from rtdsp.files.places import PathLike
from rtdsp.fitting.curve import Curve
from rtdsp.fitting.given import chain_goals, given_goal
from rtdsp.fitting.goal import Goal
from rtdsp.fitting.headphones import has_ear_gain
from rtdsp.fitting.result import Fit
from rtdsp.fitting.settings import FitOptions, FitSettings
from rtdsp.fitting.solve import by_side, goals_for, solve
from rtdsp.fitting.tone import tone_goal
from rtdsp.text import plain

_SHAPING = ("target", "room", "bass", "tilt", "calibration", "max_slope", "treble_smoothing")
_IMBALANCE_DB = 1.0


def fit(
    source: Sources | Chain,
    *,
    target: Sources | None = None,
    like: PathLike | Iterable[PathLike] | None = None,
    as_is: bool = False,
    calibration: PathLike | None = None,
    column: str | None = None,
    **options: Unpack[FitOptions],
) -> Fit:
    """Finds the filters that bring measurements to `target`, as `rtdsp fit` does.

    A measurement is a file, or a pair of arrays: Hz and dB. With `as_is` it is the wanted
    correction itself, and with `like` it is a recording. A chain is matched by fewer filters.
    """
    given = dict(options, target=target, like=like, as_is=as_is)
    given.update(calibration=calibration, column=column)
    used = {name for name, value in given.items() if value is not None and value is not False}
    settings = FitSettings(**options)
    notices: list[str] = []
    if isinstance(source, Chain):
        _refuse(used, "a chain", (*_SHAPING, "like", "as_is", "column"))
        goals, notices = chain_goals(source, settings)
        name, description = source.name, "Fitted to a longer chain."
    elif like is not None:
        _refuse(used, "--like", (*_SHAPING, "as_is", "column"))
        curves, references = read_tones(source, notices), read_tones(like, notices)
        goals = [tone_goal(curves, references, settings)]
        name, description = _name(curves), f"Fitted to the tone of {_name(references)}."
    elif as_is:
        _refuse(used, "--as-is", _SHAPING)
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
        curves, aims = read_measurements(source, column), read_target(target)
        notices += _file_notices([*curves, *aims])
        if calibration is not None:
            microphone = read_calibration(calibration)
            notices += _file_notices([microphone])
            curves = [curve.calibrated(microphone) for curve in curves]
        goals = goals_for(curves, aims, settings)
        notices += _doubts(curves, goals, settings, has_target=bool(aims))
        aim = _name(aims) if aims else "room" if settings.room else "flat"
        name, description = _name(curves), f"Fitted to the target {aim}."
    result = solve(goals, settings, notices)
    return replace(result, chain=Chain(result.chain, name=name, description=description))


def _refuse(used: set[str], mode: str, names: Iterable[str]) -> None:
    for name in names:
        if name in used:
            raise UsageError(f"--{name.replace('_', '-')} has no meaning with {mode}; leave it out")


def _file_notices(curves: Sequence[Curve]) -> list[str]:
    """Two sides from one file share its notices, which are given once."""
    return list(dict.fromkeys(notice for curve in curves for notice in curve.notices))


def _name(curves: Sequence[Curve]) -> str:
    """What the files' names begin with, as `Aria` for `Aria L.txt` and `Aria R.txt`."""
    names = sorted({PurePath(curve.name).stem for curve in curves})
    shared = names[0]
    while len(names) > 1 and shared and not all(name.startswith(shared) for name in names):
        shared = shared[: max(shared.rstrip(" _-").rfind(mark) for mark in " _-") + 1]
    return plain(shared.rstrip(" _-") or names[0])


def _lead(left: Goal, right: Goal) -> float:
    """In dB, at most frequencies."""
    apart = (left.measured - right.measured)[left.judged]
    return left.level - right.level + float(np.median(apart))


def _doubts(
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
    if len(goals) == 2 and abs(lead := _lead(*goals)) > _IMBALANCE_DB:
        louder = "left" if lead > 0 else "right"
        yield f"the {louder} side measures {abs(lead):.1f} dB louder; the balance is left as it is"
