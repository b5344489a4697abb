"""Everything that the user has set, as one immutable value, and the steps between such values."""

import copy
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self, TypeAlias

from rtdsp.chain.bands import read_bands
from rtdsp.chain.chain import Chain
from rtdsp.chain.sliders import find_sliders
from rtdsp.errors import UsageError
from rtdsp.tui.model.origin import Origin

_MOST_UNDOS = 500
_GESTURE_SECONDS = 0.6


@dataclass(frozen=True)
class Setting:
    chain: Chain
    origin: Origin

    @property
    def edited(self) -> bool:
        return self.chain.stages != self.origin.chain.stages

    def twin(self) -> Self:
        """Returns a copy for the other side of A/B, so that Save as renames only one side."""
        return replace(self, origin=copy.copy(self.origin))


@dataclass(frozen=True)
class History:
    now: Setting
    past: tuple[Setting, ...] = ()
    future: tuple[Setting, ...] = ()
    gesture: object = None
    changed_at: float = 0.0

    def then(self, setting: Setting, gesture: object = None) -> "History":
        """Adds an undo step. Rapid changes with one `gesture`, like a held key, share a step."""
        if setting == self.now:
            return replace(self, now=setting)
        now = time.monotonic()
        goes_on = gesture and gesture == self.gesture and now - self.changed_at < _GESTURE_SECONDS
        past = self.past if goes_on else (*self.past[-_MOST_UNDOS:], self.now)
        return History(setting, past, (), gesture, now)


@dataclass(frozen=True)
class State:
    history: History
    # The side of A/B that is not heard; it begins as a copy, at the first switch.
    other: History | None = None
    on_b: bool = False
    # A preset that is heard while browsing, and is in no history yet.
    trial: Setting | None = None
    match: bool = False
    headroom: bool = False
    band: int = 1  # the parametric band that was last chosen; 0 is the preamp

    @property
    def setting(self) -> Setting:
        return self.trial or self.history.now

    @property
    def chosen_band(self) -> int:
        return min(self.band, len(read_bands(self.setting.chain)))

    def edited(self, change: Callable[[Chain], Chain], gesture: object = None) -> Self:
        setting = replace(self.setting, chain=change(self.setting.chain))
        return replace(self, history=self.kept().history.then(setting, gesture), trial=None)

    def changed_by_another(self, setting: Setting) -> Self:
        band = self.band if setting.origin is self.setting.origin else 1
        if self.trial:
            return replace(self, trial=setting, band=band)
        return replace(self, history=self.history.then(setting, "another"), band=band)

    def trying(self, origin: Origin) -> Self:
        return replace(self, trial=Setting(origin.chain, origin), band=1)

    def kept(self) -> Self:
        return replace(self, history=self.history.then(self.setting), trial=None)

    def dropped(self) -> Self:
        return replace(self, trial=None)

    def undone(self) -> Self:
        was = self.kept().history
        if not was.past:
            raise UsageError("there is nothing to undo")
        history = History(was.past[-1], was.past[:-1], (was.now, *was.future))
        return replace(self, history=history, trial=None)

    def redone(self) -> Self:
        was = self.history
        if not was.future:
            raise UsageError("there is nothing to redo")
        history = History(was.future[0], (*was.past, was.now), was.future[1:])
        return replace(self, history=history, trial=None)

    def switched(self) -> Self:
        leaving = self.kept().history
        coming = self.other or History(leaving.now.twin())
        return replace(self, history=coming, other=leaving, on_b=not self.on_b, trial=None)

    def copied(self) -> Self:
        """Copies the side that is heard to the other side of A/B."""
        twin = self.setting.twin()
        return replace(self, other=self.other.then(twin) if self.other else History(twin))


UserStep: TypeAlias = Callable[[State], State]


class ViewChoice:
    """Chooses sliders or bands, whichever a preset has. For both or neither, the user chooses."""

    def __init__(self, setting: Setting) -> None:
        self._origin, self.parametric, self._preferred = setting.origin, False, False
        self._open(setting)

    def toggle(self) -> None:
        self.parametric = self._preferred = not self.parametric

    def follow(self, setting: Setting) -> bool:
        """Picks the view for a new preset, and returns whether it is new. An A/B copy is not."""
        was, now = self._origin, setting.origin
        self._origin = now
        if now is was or (now.path, now.chain) == (was.path, was.chain):
            return False
        self._open(setting)
        return True

    def _open(self, setting: Setting) -> None:
        bands, sliders = bool(read_bands(setting.chain)), find_sliders(setting.chain) is not None
        self.parametric = self._preferred if bands == sliders else bands
