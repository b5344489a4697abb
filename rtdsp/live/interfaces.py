"""What the UI and the live commands need of a session, its reloader and its anti-feedback.

Each interface is met by the real object, and by a proxy in `attach/` for one in another process.
"""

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
        """A proxy calls `change` again if another client has changed the chain meanwhile."""


class ReloaderLike(Protocol):
    path: Path | None
    load: Callable[[], Chain]

    def watch(self, path: Path | None, load: Callable[[], Chain]) -> None: ...


class AntiFeedbackLike(Protocol):
    enabled: bool
