"""The guardian's work for --virtual-mic: our virtual microphone, and the real one behind it."""

import dataclasses
import os

from rtdsp.live.desktop import virtual
from rtdsp.live.desktop.device_history import DeviceHistory
from rtdsp.live.desktop.messages import GuardianSettings, RouteReport
from rtdsp.live.sound_server.client import PulseClient
from rtdsp.live.sound_server.state import Endpoint, ServerState


class MicrophoneManager:
    def __init__(self) -> None:
        self._history = DeviceHistory()
        self._default_output = ""
        self._recorders: set[int] = set()  # the streams that have asked for our microphone by name
        self._was_default = False

    def update(
        self, client: PulseClient, state: ServerState, settings: GuardianSettings
    ) -> RouteReport | None:
        """Brings the server in line with `settings`. Returns None until our devices appear."""
        device = virtual.microphone(state)
        real = self._real(state, settings, device.name)
        self._keep_recorders(client, state, device.name)
        as_node = state.pipewire and settings.allow_node and settings.pinned != ""
        if as_node:
            self.clean_up(client, state)
        if real is None and settings.pinned != "":
            if not as_node and self._feed(state):
                self._keep_output_off_feed(client, state, settings.rate)
            none = "there is no microphone; connect one, or name one with --input"
            problem = "the microphone has gone" if settings.pinned else none
            return RouteReport(problem=problem, absent=True)
        report = RouteReport()
        if real:
            found = state.device(real)
            report = RouteReport(real=found, real_positions=real.positions, serials=(real.index,))
        if as_node:
            return dataclasses.replace(report, node=device)
        if not (feed := self._feed(state)):
            self._default_output = state.defaults["output"]
            virtual.add_microphone(client, state, device, real.rate if real else settings.rate)
            return None
        self._keep_output_off_feed(client, state, settings.rate)
        serials = feed.index, *report.serials
        return dataclasses.replace(report, null_sink=feed.name, serials=serials)

    def clean_up(self, client: PulseClient, state: ServerState) -> None:
        virtual.remove(client, state, os.getpid())

    def _real(self, state: ServerState, settings: GuardianSettings, ours: str) -> Endpoint | None:
        """Chooses the real input. It follows no monitor, which would send playback into a call."""
        loops = state.sources_after(ours)
        sources = {n: source for n, source in state.endpoints["input"].items() if n not in loops}
        microphones = {n: s for n, s in sources.items() if s.monitor_of is None and s.owner is None}
        latest = self._history.update(microphones, default := state.defaults["input"])
        if settings.pinned is not None:
            return sources.get(settings.pinned)
        return microphones.get(default, latest)

    def _keep_recorders(self, client: PulseClient, state: ServerState, name: str) -> None:
        """Moves programs back to our microphone when the real one returns.

        Ours becomes the default while it is the only microphone. WirePlumber 0.4 then takes its
        recorders for ones that follow the default, and would give them the unprocessed microphone.
        """
        ours, is_default = state.endpoints["input"].get(name), state.defaults["input"] == name
        recorders = [stream for stream in state.streams if stream.direction == "input"]
        if ours and self._was_default and not is_default:
            for stream in recorders:
                if stream.index in self._recorders:
                    client.try_move(stream, ours)
        elif not is_default:
            self._recorders = {stream.index for stream in recorders if stream.device == name}
        self._was_default = is_default

    def _feed(self, state: ServerState) -> Endpoint | None:
        """Finds the null sink that we play into, and whose monitor our microphone passes on."""
        ours = (s for s in state.endpoints["output"].values() if s.owner == os.getpid())
        return next((sink for sink in ours if sink.name != virtual.DUMMY_SINK), None)

    def _keep_output_off_feed(self, client: PulseClient, state: ServerState, rate: int) -> None:
        """Keeps the default output off our feed, or the computer's sound would go into the call.

        Some desktops switch to every new output, and all fall back on the last one that is left.
        """
        outputs, default = state.endpoints["output"], state.defaults["output"]
        dummy = outputs.get(virtual.DUMMY_SINK)
        others = {n: o for n, o in outputs.items() if o.owner != os.getpid()}
        if default in others:
            self._default_output = default
        elif others and (dummy or default in outputs):
            before = others.get(self._default_output) or DeviceHistory().best(others)
            assert before
            client.set_default("output", before.name)
        elif not others and not dummy:
            virtual.add_dummy_sink(client, state, rate)
        elif dummy and default != dummy.name:
            client.set_default("output", dummy.name)
        if others and dummy and dummy.module is not None:
            client.unload(dummy.module)
