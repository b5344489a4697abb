"""Automatic headroom and loudness matching, by a trim: a cut that is not part of the chain.

A `TrimPolicy` computes the trim for a chain. A session's `AutoTrim` holds the present policy.
"""

import contextlib
import dataclasses
import math
import threading
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from rtdsp.chain.chain import Chain, natural_channels
from rtdsp.chain.curve import curve
from rtdsp.chain.response import Response
from rtdsp.chain.stages.limiter import Limiter
from rtdsp.design.core.sections import section_responses
from rtdsp.design.levels.k_weighting import K_RATE, K_SECTIONS
from rtdsp.engine.processor import FixedProcessor
from rtdsp.errors import Error, StageError
from rtdsp.live.interfaces import SessionLike
from rtdsp.live.metering.spectrum import Spectrum
from rtdsp.live.playback import Audition
from rtdsp.r128.meter import LOWEST_RATE, LoudnessMeter

_K_HZ = np.geomspace(1, K_RATE / 2, 500)
_K_POWER = np.abs(section_responses(K_SECTIONS, 2 * np.pi * _K_HZ / K_RATE).prod(axis=0)) ** 2
# Matching stops here, so that a nearly silent chain does not silence the one it is compared with.
_QUIETEST_DB = -30.0
_SILENT_POWER = 1e-10

_installing = threading.Lock()


def loudness_change(response: Response, inputs: int, spectrum: Spectrum | None) -> float:
    """The K-weighted change in dB for the input's `spectrum`, or in silence for pink noise."""
    if spectrum and spectrum.average.sum() > _SILENT_POWER:
        hz, power = spectrum.hz, spectrum.average
    else:
        hz, power = response.hz, np.gradient(np.log(response.hz))
    weights = power * np.interp(hz, _K_HZ, _K_POWER)
    # The powers of a crossover's outputs add up, whereas a mono mix plays on every speaker.
    gains = (np.abs(response.values) ** 2).sum(axis=0) / min(len(response.values), max(inputs, 2))
    ratio = np.interp(hz, response.hz, gains) @ weights / max(weights.sum(), 1e-300)
    return 10 * math.log10(max(ratio, 1e-30))


def _measured_change(chain: Chain, rate: int, spectrum: Spectrum | None) -> float | None:
    """Runs the recent input through a non-linear chain, whose loudness no curve can predict."""
    # Leave the limiters out: they come after the trim, where they have less to do.
    measured = Chain(stage for stage in chain if stage.enabled and not isinstance(stage, Limiter))
    is_linear = all(stage._linear for stage in measured)
    if is_linear or not (spectrum and spectrum.recent_input) or rate < LOWEST_RATE:
        return None
    before = np.concatenate(spectrum.recent_input)[:, : 1 if natural_channels(chain) == 1 else None]
    inputs = before.shape[1]
    after = FixedProcessor(measured, rate, inputs).process(before)
    spread = min(after.shape[1], max(inputs, 2)) / inputs
    change = _lufs(after, rate) - _lufs(before, rate) - 10 * math.log10(spread)
    return change if math.isfinite(change) else None


def _lufs(samples: NDArray[np.float32], rate: int) -> float:
    all_alike = ["C"] * samples.shape[1]  # No channel is weighted as a surround or an LFE.
    meter = LoudnessMeter(rate, len(all_alike), all_alike, true_peak=False)
    meter.feed(samples)
    return meter.integrated


@dataclasses.dataclass(frozen=True)
class TrimPolicy:
    """The settings of automatic headroom and loudness matching. The default trims nothing."""

    inputs: int = 2
    # How far the curve may rise above 0 dB; 0 is automatic headroom.
    max_boost_db: float = math.inf
    # Whether to bring the chain, `other_chain` and the bypassed sound down to the quietest of them.
    match: bool = False
    other_chain: Chain | None = None  # the other side of an A/B comparison

    def trim(
        self, chain: Chain, bypassed: bool, rate: int, spectrum: Spectrum | None = None
    ) -> float:
        """Returns the trim in dB, which is never above 0."""
        if not self.match and (bypassed or self.max_boost_db == math.inf):
            return 0.0
        if not self.match:
            return min(0.0, self.max_boost_db - float(curve(chain, rate, self.inputs).db.max()))
        candidates = [(0.0, 0.0), self._change_and_peak(chain, rate, spectrum)]
        if self.other_chain is not None:
            with contextlib.suppress(StageError):  # These devices cannot play it.
                candidates.append(self._change_and_peak(self.other_chain, rate, spectrum))
        changes, peaks = np.array(candidates).T
        trims = np.minimum(max(changes.min(), _QUIETEST_DB) - changes, 0)
        # Headroom is taken from all alike, or they would no longer match.
        trims += min(0.0, self.max_boost_db - (peaks + trims).max())
        return float(trims[0 if bypassed else 1])

    def _change_and_peak(
        self, chain: Chain, rate: int, spectrum: Spectrum | None
    ) -> tuple[float, float]:
        response = curve(chain, rate, self.inputs)
        if (change := _measured_change(chain, rate, spectrum)) is None:
            change = loudness_change(response, self.inputs, spectrum)
        return change, float(response.db.max())


class AutoTrim:
    """A session's `Trim`, whose latest value is `db`.

    All of the session's UIs share it, and it outlasts them, so the level does not jump.
    """

    def __init__(self, session: SessionLike) -> None:
        self.policy, self.db = TrimPolicy(), 0.0
        self.spectrum: Spectrum | None = None
        self._session, self._editing = session, threading.Lock()

    @classmethod
    def of(cls, session: SessionLike) -> "AutoTrim":
        """Returns the session's trim, and installs one if it has none."""
        with _installing:
            if not isinstance(trim := session.playback.trim, AutoTrim):
                trim = cls(session)
                session.change(trim=trim)
            return trim

    def __call__(self, chain: Chain, bypassed: bool, rate: int) -> float:
        try:
            self.db = self.policy.trim(chain, bypassed, rate, self.spectrum)
        except StageError:
            # The stream may have come back with other channels, and a chain that is made for them.
            policy = dataclasses.replace(self.policy, inputs=natural_channels(chain))
            self.db = policy.trim(chain, bypassed, rate, self.spectrum)
        return self.db

    def edit(
        self, change: Callable[[Chain], tuple[Audition, TrimPolicy]], spectrum: Spectrum | None
    ) -> None:
        """Changes the chain and the policy as one. `change` must return a new chain object."""
        before = None

        def change_both(chain: Chain) -> Audition:
            nonlocal before
            before = self.policy, self.db
            result, self.policy = change(chain)
            self.spectrum = spectrum
            return result

        with self._editing:
            try:
                self._session.edit(change_both)
            except Error:
                self.policy, self.db = before or (self.policy, self.db)
                raise
