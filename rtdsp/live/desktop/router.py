"""Turns a request for `--system` or `--virtual-mic` into one for two devices."""

import contextlib
import dataclasses
import logging
import sys
import threading
import time
from collections import OrderedDict
from collections.abc import Iterator, Mapping
from typing import TypeGuard

from rtdsp.chain.chain import Chain
from rtdsp.chain.stage import Stage
from rtdsp.chain.stages.contour import Contour
from rtdsp.design.eq.contour import LOUDEST_PHON, QUIETEST_PHON
from rtdsp.errors import DeviceError, Error, UsageError
from rtdsp.live.desktop.guardian_process import GuardianProcess
from rtdsp.live.desktop.loopback_driver import LoopbackDriverRouter
from rtdsp.live.desktop.messages import NO_SERVER, GuardianSettings, RouteReport
from rtdsp.live.desktop.virtual import EQUALIZER, as_device
from rtdsp.live.desktop.volume import BUFFERED_SECONDS
from rtdsp.live.devices import NULL, Device, DeviceChoice, Direction, Program, find_device, is_null
from rtdsp.live.protocol.messages import DeviceAbsent, Request
from rtdsp.live.supervision import audio_process
from rtdsp.live.supervision.route import ONLY_SYSTEM, Route, Router
from rtdsp.rates import DESKTOP_RATE

# At log-in the server may start a moment after we do.
_SERVER_SECONDS = 10
_SERVER_NEEDED = f"{NO_SERVER}, and a virtual device needs one of them"


def router_for(request: Request) -> Router:
    if request.desktop is None:
        return Router()
    return ServerRouter(request) if sys.platform == "linux" else LoopbackDriverRouter()


class ServerRouter(Router):
    """Routes by what a guardian reports of the sound server."""

    chooses_devices = True

    def __init__(self, request: Request) -> None:
        super().__init__()
        assert request.desktop
        settings = GuardianSettings(request.desktop, request.rate or DESKTOP_RATE)
        self._guardian = GuardianProcess(settings, self._on_report)
        self._routed: RouteReport | None = None
        # The real device, if one was asked for. NULL also stands for a file played in its place.
        self._chosen: Device | None = None
        self._first, self._last_real = True, ""

    def route(self, request: Request, cancel: threading.Event) -> Route:
        deadline = time.monotonic() + (_SERVER_SECONDS if self._first else 0)
        self._first = logged = False
        while True:
            try:
                return self._route(request, cancel)
            except DeviceError as error:
                if NO_SERVER not in str(error) or time.monotonic() > deadline or cancel.wait(0.2):
                    raise
            if not logged:
                logging.getLogger(__name__).info("Waiting for the sound server...")
                logged = True

    def _route(self, request: Request, cancel: threading.Event) -> Route:
        if not self._guardian.is_running:
            self._start(request)
        is_system = request.desktop == "system"
        report = self._routed = self._first_report(cancel)
        if report.problem == NO_SERVER:
            raise DeviceError(_SERVER_NEEDED)
        if report.problem:
            raise (DeviceAbsent if report.absent else DeviceError)(report.problem)
        real = report.real or self._chosen or NULL
        self._last_real = real.id
        if report.node:
            ours = as_device(report.node, real.rate)
        else:  # The audio process finds a null sink by its id alone.
            name = f"{report.null_sink}.monitor" if is_system else report.null_sink
            ours = dataclasses.replace(NULL, name=name, id=name)
        positions = report.real_positions
        routed = dataclasses.replace(request, node=report.node, real_positions=positions)
        if not is_system:
            source = request.input if request.play else real
            return Route(dataclasses.replace(routed, input=source, output=ours))
        key = f"{real.id} {report.port}".strip() or real.label
        routed = dataclasses.replace(routed, input=ours, output=real)
        return Route(routed, key, report.title or real.name)

    @property
    def route_changed(self) -> bool:
        return self._guardian.report != self._routed

    def await_route_change(self, seconds: float) -> bool:
        return self._guardian.await_report(lambda report: report != self._routed, seconds)

    @property
    def programs(self) -> tuple[Program, ...]:
        if self._guardian.settings.mode != "system":
            raise UsageError(ONLY_SYSTEM)
        return self._guardian.report.programs if self._guardian.report else ()

    def prepare_volume(self, chain: Chain) -> None:
        if self._guardian.settings.mode == "system":
            follows = any(_follows_volume(stage) and stage.enabled for stage in chain)
            self._guardian.configure(needs_headroom=follows)

    def adapt(self, chain: Chain) -> Chain:
        db = self._guardian.report.volume_db if self._guardian.report else 0
        return chain.with_stages(_at_volume(stage, db) for stage in chain) if db else chain

    def fall_back(self) -> bool:
        was_allowed = self._guardian.settings.allow_node
        self._guardian.configure(allow_node=False, wait=True)
        return was_allowed

    def exclude(self, programs: Mapping[str, bool]) -> None:
        # The later of two settings counts, so reordering them alone is a change too.
        self._guardian.configure(excluded=OrderedDict(programs), wait=True)

    @contextlib.contextmanager
    def switching(
        self, request: Request, input: DeviceChoice, output: DeviceChoice
    ) -> Iterator[Request]:
        chosen, pinned = self._chosen, self._guardian.settings.pinned
        try:
            if request.desktop == "microphone":
                with super().switching(request, input, request.output) as new:
                    self._choose_microphone(new)
                    yield new
            else:
                self._choose_output(input, output)
                yield request
        except Error:
            self._chosen = chosen
            self._guardian.configure(pinned=pinned, wait=True)
            raise

    def _choose_output(self, input: DeviceChoice, output: DeviceChoice) -> None:
        if input is not None and _find(input, "input").id != f"{EQUALIZER}.monitor":
            raise DeviceError("--system takes what the computer plays, so it has no other input")
        name = _find(output, "output").id
        if not name or name.startswith("rtdsp_"):
            raise DeviceError("--system moves only to another of the desktop's own outputs")
        pinned = None if self._guardian.settings.pinned is None else name
        selection = name, self._guardian.settings.selection[1] + 1
        self._guardian.configure(pinned=pinned, selection=selection, wait=True)

    def close(self) -> None:
        self._last_real = ""
        self._guardian.stop()

    def _choose_microphone(self, request: Request) -> None:
        if request.play or request.input is None:
            return self._pin(NULL if request.play else None)
        chosen, report = _find(request.input, "input"), self._guardian.report or RouteReport()
        ours = report.node.name if report.node else report.null_sink.removesuffix("_feed")
        if ours and chosen.id == ours:
            raise DeviceError("the virtual microphone cannot be its own input")
        return self._pin(chosen)

    def _pin(self, device: Device | None) -> None:
        """Stays on `device` from now on. With None or `default`, follows the desktop's choice."""
        self._chosen = None if device is None or device.means_default else device
        self._guardian.configure(pinned=self._chosen and self._chosen.id, wait=True)

    def _start(self, request: Request) -> None:
        self._guardian.stop()
        # A device is looked up only once, and before ours exists, which the name might fit too.
        if self._guardian.settings.pinned is None and request.desktop == "microphone":
            self._choose_microphone(request)
        elif self._guardian.settings.pinned is None and request.output is not None:
            self._pin(_find(request.output, "output"))
        # A guardian that replaces a killed one must know where the sound was.
        self._guardian.configure(selection=(self._last_real, 0))
        self._guardian.start()

    def _on_report(self, before: RouteReport | None, report: RouteReport) -> None:
        self.wakeup.set()
        change_db = report.volume_db - (before.volume_db if before else 0)
        if self._guardian.settings.needs_headroom and change_db:
            # As the volume falls, the bass boost must wait until the quieter samples arrive.
            threading.Timer(BUFFERED_SECONDS if change_db < 0 else 0, self.on_volume).start()

    def _first_report(self, cancel: threading.Event) -> RouteReport:
        deadline = time.monotonic() + _SERVER_SECONDS
        while not (self._guardian.report or cancel.is_set()) and time.monotonic() < deadline:
            self._guardian.await_report(lambda report: True, 0.05)
        timed_out = RouteReport(problem="the sound server does not answer; restart it")
        return self._guardian.report or timed_out


def _follows_volume(stage: Stage) -> TypeGuard[Contour]:
    return isinstance(stage, Contour) and stage.follow


def _at_volume(stage: Stage, db: float) -> Stage:
    """Gives a `contour follow=true` the level that the volume keys have set."""
    if not _follows_volume(stage):
        return stage
    # The level is clamped here, or every key press beyond the contours would bring a notice.
    low, high = QUIETEST_PHON - stage.reference, min(LOUDEST_PHON - stage.reference, 24)
    return stage.replace(volume=min(max(stage.volume + db, low), high))


def _find(choice: DeviceChoice, direction: Direction) -> Device:
    if is_null(choice):
        return NULL
    if isinstance(choice, Device) and choice.id:
        return choice
    devices = audio_process.list_devices()
    try:
        return find_device(devices, choice, direction)
    except DeviceError:
        if any(device.id for device in devices):
            raise
        raise DeviceError(_SERVER_NEEDED) from None
