"""Applies the parametric view's keys and mouse gestures to the chosen band.

The chosen band is part of the desk's state, so keys that arrive together act in order. For
example, the key after an `add` moves the new band.
"""

import copy
import dataclasses
from collections.abc import Callable, Sequence
from typing import Self

from rtdsp.chain.bands import EqBand, band_at, read_bands, rounded
from rtdsp.chain.chain import Chain
from rtdsp.chain.curve import curve
from rtdsp.chain.sliders import with_preamp
from rtdsp.chain.stages.biquads import Peak
from rtdsp.errors import Error, UsageError
from rtdsp.live.control.commands import with_filter
from rtdsp.live.metering.resonance import strongest_resonance
from rtdsp.tui.model import edits
from rtdsp.tui.model.desk import Desk
from rtdsp.tui.model.notes import spell_hz
from rtdsp.tui.model.state import State

_Q_STEP = 2**0.25


class BandEditor:
    def __init__(self, desk: Desk) -> None:
        self.desk = desk
        # This maps a retyped band to the band as it was before the first change of type.
        self._before_retyping: dict[EqBand, EqBand] = {}
        self._count_seen: int | None = None

    def among(self, bands: Sequence[EqBand]) -> Self:
        """Returns an editor for the mouse, which points at the `bands` that are on the screen.

        That editor does nothing once a band is added or removed, since the numbers have shifted.
        """
        editor = copy.copy(self)
        editor._count_seen = len(bands)
        return editor

    def choose(self, number: int) -> None:
        self.desk.choose_band(lambda old: old if self._renumbered(self.desk.state) else number)

    def choose_by(self, by: int) -> None:
        self.desk.choose_band(lambda chosen: chosen + by)

    def set(self, key: str, value: object) -> None:
        """Sets a key of the chosen band. For a switch, None toggles it."""
        self._edit(lambda chain, number: with_filter(chain, number, key, value))

    def set_gain(self, db: float) -> None:
        self._edit(
            lambda chain, number: with_filter(chain, number, "gain", db),
            preamp=lambda chain: with_preamp(chain, db),
        )

    def nudge_gain(self, db: float) -> None:
        self._edit(
            lambda chain, number: edits.nudge_gain(chain, number, db),
            "gain",
            preamp=lambda chain: edits.nudge_slider(chain, None, db),
        )

    def nudge_freq(self, semitones: float) -> None:
        self._edit(lambda chain, n: edits.nudge_freq(chain, n, semitones / 12, self._rate), "freq")

    def nudge_q(self, steps: float) -> None:
        self._edit(lambda chain, n: edits.nudge_q(chain, n, _Q_STEP**steps, self._rate), "q")

    def drag(self, number: int, place: Callable[[], tuple[float, float]]) -> None:
        """Glides a band to the pointer. `place` returns the pointer's latest frequency and gain."""

        def step(state: State) -> State:
            if state.chosen_band != number or self._renumbered(state):  # A key has taken over.
                return state
            return state.edited(
                lambda chain: edits.step_towards(chain, number, *place(), self._rate),
                ("drag", number),
            )

        self.desk.glide(step)

    def next_type(self, by: int) -> None:
        def change(chain: Chain, number: int) -> Chain:
            band = band_at(chain, number)
            first = self._before_retyping.get(band, band)
            chain = edits.next_type(chain, number, by, first)
            self._before_retyping = {band: first, band_at(chain, number): first}
            return chain

        self._edit(change, "type")

    def next_channels(self) -> None:
        session = self.desk.session
        inputs, names = session.tap.inputs, session.wiring.names
        self._edit(lambda chain, number: edits.next_channels(chain, number, inputs, names))

    def remove(self) -> None:
        self._edit(lambda chain, number: edits.remove_stage(chain, band_at(chain, number).position))

    def add(self, freq: float | None = None, gain: float = 0) -> None:
        def peak(chain: Chain) -> Peak:
            hz = rounded(freq or edits.free_freq(chain, self._rate), 3)
            return Peak(freq=hz, gain=gain, q=edits.NEW_Q)

        self.desk.take(lambda state: _added(state, peak(state.setting.chain)))

    def cut_resonance(self) -> None:
        if not (spectrum := self.desk.spectrum):
            return
        power, session, message = spectrum.steady, self.desk.session, ""

        def step(state: State) -> State:
            nonlocal message
            response = curve(state.setting.chain, self._rate, session.tap.inputs)
            gains = spectrum.power_gains(response)
            if not (found := strongest_resonance(spectrum.hz, power, gains)):
                raise UsageError("no resonance stands out in the spectrum, so nothing was cut")
            cut = Peak(freq=rounded(found.hz, 4), gain=-round(found.db, 1), q=rounded(found.q, 2))
            message = f"cut {spell_hz(cut.freq)} by {-cut.gain:g} dB"
            return _added(state, cut)

        def done(refusal: Error | None) -> None:
            session.events.post("notice", str(refusal or message))

        self.desk.take(step, done)

    @property
    def _rate(self) -> float:
        return self.desk.session.tap.rate

    def _renumbered(self, state: State) -> bool:
        return self._count_seen not in (None, len(read_bands(state.setting.chain)))

    def _edit(
        self,
        change: Callable[[Chain, int], Chain],
        gesture: str = "",
        preamp: Callable[[Chain], Chain] | None = None,
    ) -> None:
        """Queues `change` for the chosen band, or `preamp` if the preamp is chosen."""

        def step(state: State) -> State:
            if self._renumbered(state):
                return state
            number = state.chosen_band
            edit = (lambda chain: change(chain, number)) if number else preamp
            if edit is None:
                raise UsageError("the preamp has only a gain; choose a band, or press i to add one")
            return state.edited(edit, gesture and (gesture, number))

        self.desk.take(step)


def _added(state: State, peak: Peak) -> State:
    chain, number = edits.add_band(state.setting.chain, peak)
    return dataclasses.replace(state.edited(lambda _: chain), band=number)
