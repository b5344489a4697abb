"""What steering the sound takes. It may be in this process, or in another behind a stand-in."""

from collections.abc import Callable
from pathlib import Path
from typing import Protocol

from rtdsp.chain.chain import Chain
from rtdsp.engine.telemetry import Tap
from rtdsp.live.devices import DeviceChoice, Program
from rtdsp.live.events import Events
from rtdsp.live.playback import Edit, PlaybackSettings
from rtdsp.live.protocol.messages import Request, Wiring
from rtdsp.live.session import State
from rtdsp.live.stats import Stats
from rtdsp.live.supervision.stream import StreamInfo


class SessionLike(Protocol):
    """A `Session`."""

    events: Events
    playback: PlaybackSettings
    request: Request

    @property
    def recording(self) -> bool: ...
    @property
    def state(self) -> State: ...
    @property
    def stats(self) -> Stats: ...
    @property
    def info(self) -> StreamInfo: ...
    @property
    def tap(self) -> Tap: ...
    @property
    def wiring(self) -> Wiring: ...

    def change(self, **changes: object) -> None: ...
    def toggle(self, switch: str) -> None: ...
    def switch(self, input: DeviceChoice, output: DeviceChoice) -> None: ...
    def list_programs(self) -> list[Program]: ...
    def set_excluded(self, name: str, excluded: bool) -> object: ...
    def edit(self, change: Edit) -> None:
        """`change` may be called again, if another has changed the chain meanwhile."""


class ReloaderLike(Protocol):
    """A `Reloader`."""

    path: Path | None
    load: Callable[[], Chain]

    def watch(self, path: Path | None, load: Callable[[], Chain]) -> None: ...


class AntiFeedbackLike(Protocol):
    """An `AntiFeedback`."""

    enabled: bool
