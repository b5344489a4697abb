"""What the guardian keeps true on the server for --virtual-mic."""

import contextlib
import dataclasses
import os

from rtdsp.live.desktop import virtual
from rtdsp.live.desktop.device_history import DeviceHistory
from rtdsp.live.desktop.messages import GuardianSettings, RouteReport
from rtdsp.live.sound_server.client import Refused, SoundServerClient
from rtdsp.live.sound_server.state import Endpoint, Scene


class Microphone:
    def __init__(self) -> None:
        self._history = DeviceHistory()
        self._default_output = ""
        self._callers: set[int] = set()  # the streams that have asked for our microphone by name
        self._was_default = False

    def update(
        self, client: SoundServerClient, scene: Scene, settings: GuardianSettings
    ) -> RouteReport | None:
        """None while our devices are on their way."""
        device = virtual.microphone(scene)
        real = self._real(scene, settings, device.name)
        self._keep_callers(client, scene, device.name)
        native = scene.pipewire and settings.native and settings.pinned != ""
        if native:
            virtual.remove(client, scene, os.getpid())
        if real is None and settings.pinned != "":
            if not native and self._feed(scene):
                self._keep_output_off_feed(client, scene, settings.rate)
            none = "there is no microphone; connect one, or name one with --input"
            return RouteReport(
                problem="the microphone has gone" if settings.pinned else none, absent=True
            )
        report = RouteReport()
        if real:
            found = scene.device(real)
            report = RouteReport(real=found, real_positions=real.positions, serials=(real.index,))
        if native:
            return dataclasses.replace(report, node=device)
        if not (feed := self._feed(scene)):
            self._default_output = scene.defaults["output"]
            virtual.add_microphone(client, scene, device, real.rate if real else settings.rate)
            return None
        self._keep_output_off_feed(client, scene, settings.rate)
        return dataclasses.replace(
            report, null_sink=feed.name, serials=(feed.index, *report.serials)
        )

    def clean_up(self, client: SoundServerClient, scene: Scene) -> None:
        virtual.remove(client, scene, os.getpid())

    def _real(self, scene: Scene, settings: GuardianSettings, ours: str) -> Endpoint | None:
        """It never follows a monitor, which would send the computer's own sound into the call."""
        loops = scene.sources_after(ours)
        sources = {n: source for n, source in scene.endpoints["input"].items() if n not in loops}
        microphones = {
            name: source
            for name, source in sources.items()
            if source.monitor_of is None and virtual.owner_of(source) is None
        }
        latest = self._history.update(microphones, default := scene.defaults["input"])
        if settings.pinned is not None:
            return sources.get(settings.pinned)
        return microphones.get(default, latest)

    def _keep_callers(self, client: SoundServerClient, scene: Scene, name: str) -> None:
        """Ours becomes the default while it is the only microphone.

        WirePlumber 0.4 then takes a call on it for one that follows the default, and would hand it
        the unprocessed microphone as soon as that returns.
        """
        ours, is_default = scene.endpoints["input"].get(name), scene.defaults["input"] == name
        recorders = [stream for stream in scene.streams if stream.direction == "input"]
        if ours and self._was_default and not is_default:
            for stream in recorders:
                if stream.index in self._callers:
                    with contextlib.suppress(Refused):
                        client.move(stream, ours)
        elif not is_default:
            self._callers = {stream.index for stream in recorders if stream.device == name}
        self._was_default = is_default

    def _feed(self, scene: Scene) -> Endpoint | None:
        ours = (s for s in scene.endpoints["output"].values() if virtual.owner_of(s) == os.getpid())
        return next((sink for sink in ours if sink.name != virtual.spare_name()), None)

    def _keep_output_off_feed(self, client: SoundServerClient, scene: Scene, rate: int) -> None:
        """Some desktops switch to every new output, and all fall back on the last one left.

        Either would play the computer's sound into the call.
        """
        outputs, default = scene.endpoints["output"], scene.defaults["output"]
        spare = outputs.get(virtual.spare_name())
        others = {n: o for n, o in outputs.items() if virtual.owner_of(o) != os.getpid()}
        if default in others:
            self._default_output = default
        elif others and (spare or default in outputs):
            before = others.get(self._default_output) or DeviceHistory().best(others)
            assert before
            client.set_default("output", before.name)
        elif not others and not spare:
            virtual.add_spare(client, scene, rate)
        elif spare and default != spare.name:
            client.set_default("output", spare.name)
        if others and spare and spare.module is not None:
            client.unload(spare.module)
