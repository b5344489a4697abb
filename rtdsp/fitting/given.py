"""Builds the goal when the correction itself is given, as a curve or as a chain."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rtdsp.arrays import Floats, to_db
from rtdsp.chain.chain import Chain, natural_channels, realize
from rtdsp.chain.channels import select
from rtdsp.chain.response import measure
from rtdsp.chain.sliders import read_preamp
from rtdsp.chain.steps import Cascade, Convolution, Parallel
from rtdsp.errors import MeasurementError
from rtdsp.fitting.curve import Curve
from rtdsp.fitting.goal import Goal, frequencies, span_of
from rtdsp.fitting.settings import FitSettings

_CURVE_Q, _CHAIN_Q = 6.0, 20.0
_LEEWAY_DB = 3.0
# From the first depth below a chain's usual level, errors count ever less. Below the second, its
# response is not followed.
_FAINT_DB, _DEEPEST_DB = 12.0, 30.0


def given_goal(curves: Sequence[Curve], settings: FitSettings) -> Goal:
    """Returns the goal of following `curves`. A far-off level, as of an SPL, is removed first."""
    hz = frequencies(settings)
    wanted = np.mean([curve.at(hz) for curve in curves], axis=0)
    if abs(usual := np.median(wanted)) > _DEEPEST_DB:
        wanted -= usual
    goal = _inverse(wanted, _CURVE_Q, settings)
    return replace(goal, rough_top=True).capped().confined(settings)


def chain_goals(chain: Chain, settings: FitSettings) -> tuple[list[Goal], list[str]]:
    """Returns one goal, or one per side if the sides differ, and notices of what is left out."""
    circuit = realize(chain, settings.rate)
    if circuit.outputs > 2 or natural_channels(chain) > 2:
        raise MeasurementError("a fit has one or two sides, and this chain mixes more channels")
    notices = list(circuit.notices)
    if not all(isinstance(step, Cascade | Parallel | Convolution) for step in circuit.steps):
        notices.append("only the chain's tone is fitted, not its delays, mixing or dynamics")
    preamp = read_preamp(chain)
    rows = to_db(measure(circuit, frequencies(settings)).values) - preamp
    if settings.linked or np.allclose(rows, rows[0], atol=1e-3):
        rows = rows.mean(axis=0, keepdims=True)
    goals = []
    for index, row in enumerate(rows):
        own = [
            stage
            for stage in chain
            if stage.enabled and index in select(stage.channels or (1, 2), 2)[0]
        ]
        side = "LR"[index] if len(rows) == 2 else None
        goal = _chain_goal(row, settings)
        goals.append(replace(goal, side=side, given_level=preamp, start=tuple(own)))
    return goals, notices


def _chain_goal(db: Floats, settings: FitSettings) -> Goal:
    # The lower limit keeps a narrow band-pass's usual level near its peak, not on its skirts.
    usual = max(np.percentile(db, 75), db.max() - _DEEPEST_DB + _FAINT_DB)
    if usual < -120:
        raise MeasurementError("the chain silences a side, which no filters can match")
    floor = usual - _DEEPEST_DB
    goal = _inverse(np.maximum(db, floor), _CHAIN_Q, settings)
    goal = replace(goal, weights=10 ** (np.minimum(goal.wanted - usual + _FAINT_DB, 0) / 20))
    # The fit may shift the level, but a device would clip on boosts that the preamp takes back.
    goal = replace(goal, ceiling=np.full(len(db), max(db.max(), db.max() - usual) + _LEEWAY_DB))
    goal = goal.leaving(db < floor, f"followed only to {_DEEPEST_DB:g} dB down")
    return goal.capped().confined(settings)


def _inverse(wanted: Floats, max_q: float, settings: FitSettings) -> Goal:
    """Returns a goal as if the inverse of `wanted` had been measured, and the target were flat."""
    return Goal(
        hz=frequencies(settings),
        measured=-wanted,
        target=np.zeros(len(wanted)),
        wanted=wanted,
        weights=np.ones(len(wanted)),
        span=span_of([], settings),
        max_boost=math.inf if settings.max_boost is None else settings.max_boost,
        max_q=settings.max_q or max_q,
        given_level=0.0,
    )
