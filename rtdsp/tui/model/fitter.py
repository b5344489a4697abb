"""Reads a measurement and fits bands to it, on a thread of its own, so the keys go on working.

The fitting code is imported late, since most runs never need it.
"""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from rtdsp.arrays import Floats
from rtdsp.chain.bands import EqBand
from rtdsp.chain.chain import Chain
from rtdsp.chain.response import Response
from rtdsp.chain.sliders import read_preamp, with_preamp
from rtdsp.chain.stage import Stage
from rtdsp.chain.stages.biquads import Matchable
from rtdsp.chain.stages.routing import Gain, Mix
from rtdsp.errors import Error
from rtdsp.tui.model.desk import Desk, Done
from rtdsp.tui.model.state import State

if TYPE_CHECKING:
    from rtdsp.fitting.goal import Goal

_SMOOTHING = np.hanning(19)  # points 1% apart: about a column of the graph


@dataclass(frozen=True)
class Traces:
    """The curves to draw for one side, in dB."""

    hz: Floats
    measured: Floats
    target: Floats
    result: Floats
    error_db: float  # the RMS error of the result, ignoring any offset in level
    side: str

    @property
    def highest(self) -> float:
        return float(max(self.measured.max(), self.target.max()))


@dataclass(frozen=True, eq=False)
class Overlay:
    goals: list[Goal]  # one goal, or the left goal and the right goal

    def traces(self, response: Response, preamp_db: float, band: EqBand | None) -> Traces:
        """Returns the curves for the side that `band` is on, or else for the left."""
        right = bool(band and band.stage.channels in (("R",), (2,)))
        goal, db = self.goals[-right], response.db[min(int(right), len(response.db) - 1)]
        result = goal.measured + np.interp(goal.hz, response.hz, db) - preamp_db
        errors = (result - goal.target)[goal.judged]
        # Where only the shape matters, the target is shifted to the result's level.
        target = goal.target + np.median(errors) * goal.level_is_free
        measured, target, result = map(_smoothed, (goal.measured, target, result))
        return Traces(goal.hz, measured, target, result, float(errors.std()), goal.side or "")


def _smoothed(db: Floats) -> Floats:
    padded = np.pad(db, len(_SMOOTHING) // 2, "edge")
    return np.asarray(np.convolve(padded, _SMOOTHING / _SMOOTHING.sum(), "valid"))


class Fitter:
    _measurement: Path
    _target: Path | str
    _room: bool

    def __init__(self, desk: Desk) -> None:
        self._desk, self._worker, self.events = desk, desk.new_worker(), desk.session.events
        self.overlay: Overlay | None = None
        self.busy = False  # whether a fit is running

    def choose_measurement(self, path: Path, done: Done) -> None:
        def check() -> None:
            from rtdsp.files.curves import read_measurement

            read_measurement(path)
            self._measurement = path

        self._worker.submit(lambda: self._desk.attempt(check, done))

    def choose_target(self, target: Path | str, done: Done, room: bool) -> None:
        def lay_over() -> None:
            from rtdsp.files.curves import read_measurement, read_target
            from rtdsp.fitting.settings import FitSettings
            from rtdsp.fitting.solve import goals_for

            curves, aims = read_measurement(self._measurement), read_target(target)
            self.overlay = Overlay(goals_for(curves, aims, FitSettings(room=room, rate=self._rate)))
            self._target, self._room = target, room

        self._worker.submit(lambda: self._desk.attempt(lay_over, done))

    def fit(self) -> None:
        """Fits bands as `rtdsp fit` does by default. There must be an overlay."""
        asked_of = self._desk.state.setting.origin

        def solve() -> None:
            from rtdsp.files.fit import fit

            # Left to its default, a flat target is checked against the kind of measurement.
            target = None if self._target == "flat" else self._target
            try:
                found = fit(self._measurement, target=target, room=self._room, rate=self._rate)
            finally:
                self.busy = False

            def step(state: State) -> State:
                if state.setting.origin is not asked_of:
                    raise Error("the fit was dropped, since another preset or side is playing now")
                return state.edited(lambda chain: with_fit(chain, found.chain))

            def done(refusal: Error | None) -> None:
                text = f"fitted: from {found.rms_before_db:.1f} to {found.rms_after_db:.1f} dB off"
                for message in [str(refusal)] if refusal else [text, *found.notices]:
                    self.events.post("error" if refusal else "notice", message)

            self._desk.take(step, done)

        if not self.busy:
            self.busy = True
            self._worker.submit(solve)

    @property
    def _rate(self) -> int:
        return round(self._desk.session.tap.rate)


def with_fit(chain: Chain, fitted: Chain) -> Chain:
    """Puts `fitted` in place of the peaks and shelves ahead of any mix. The preamp never rises."""
    stages = with_preamp(chain, 0).stages
    mixed = next((at for at, stage in enumerate(stages) if isinstance(stage, Mix)), len(stages))
    kept = [stage for at, stage in enumerate(stages) if at >= mixed or not _corrects(stages, at)]
    preamp = min(read_preamp(chain), read_preamp(fitted))
    return with_preamp(chain.with_stages([*with_preamp(fitted, 0), *kept]), preamp)


def _corrects(stages: tuple[Stage, ...], at: int) -> bool:
    """Whether a stage is part of a correction: a peak, a shelf, or the gain before one side's."""
    stage, following = stages[at], stages[min(at + 1, len(stages) - 1)]
    if isinstance(stage, Gain) and stage.channels and not stage.invert:
        return isinstance(following, Matchable) and following.channels == stage.channels
    return isinstance(stage, Matchable)
