"""Keeps our virtual sink the desktop's default under --system, and chooses the real output.

This runs in the guardian, the process that outlives a crash of rtdsp in order to clean up. On
PipeWire our sink is a node that the audio process, its HOST, makes. Otherwise it is a null sink
that is loaded here. `volume.py` has the two ways in which its volume relates to the real output's.
"""

import contextlib
import dataclasses
import os
import time
from collections.abc import Callable

from rtdsp.errors import DeviceError
from rtdsp.live.desktop import virtual
from rtdsp.live.desktop.device_history import DeviceHistory
from rtdsp.live.desktop.messages import SYSTEM_IS_TAKEN, GuardianSettings, RouteReport
from rtdsp.live.desktop.programs import ProgramRouting
from rtdsp.live.desktop.volume import LinkedVolume, SeriesVolume
from rtdsp.live.sound_server.client import PulseClient, Refused
from rtdsp.live.sound_server.state import HOST, Endpoint, ServerState, same_filter

_DEFAULT_SECONDS, _NEW_NODE_SECONDS = 0.3, 1.0


class SystemOutputManager:
    """Throughout, `ours` is our virtual sink, and `real` is the output that it plays on."""

    def __init__(self) -> None:
        self._history, self._routing = DeviceHistory(), ProgramRouting()
        self._selection = ("", 0)
        self._volume: LinkedVolume | SeriesVolume = SeriesVolume()
        # These are our sink as it was last seen in use, and the real output that it played on.
        self._ours: Endpoint | None = None
        self._real_name = ""
        self._last_index: int | None = None  # the index of our sink at the last update
        self._restored_default = ""  # a default that we have set, and so no user's choice
        self._was_default = False  # whether our present sink has become the default

    def update(
        self, client: PulseClient, state: ServerState, settings: GuardianSettings
    ) -> RouteReport | None:
        """Brings the server in line with `settings`. Returns None until our null sink appears."""
        ours = self._find_ours(state)
        if ours is None and self._ours and virtual.is_running(self._ours.pid(HOST) or 0):
            # The server lists a new node late, at times after the one that it replaces has gone.
            state = _await_state(client, self._find_ours, _NEW_NODE_SECONDS)
            ours = self._find_ours(state)
        if ours is None and self._ours:  # A node goes with its process, which may have crashed.
            self._restore_default(client, state)
            state = client.state()
        if settings.selection != self._selection:
            self._selection = settings.selection
            self._history.choose(settings.selection[0])
        self._routing.excluded = settings.excluded
        outputs = _real_outputs(state)
        chosen = self._history.update(outputs, self._chosen_default(state))
        self._last_index = ours.index if ours else None
        real = chosen if settings.pinned is None else outputs.get(settings.pinned)
        if real is None and settings.pinned != "":  # "" is an output outside the server.
            absent = "the output has gone" if settings.pinned else "there is no output device"
            return RouteReport(problem=absent, absent=True, programs=self._routing.programs(state))

        as_node = state.pipewire and settings.allow_node and real is not None
        linked = state.pipewire and real is not None and not settings.needs_headroom
        wanted, rate = virtual.equalizer(real, linked), real.rate if real else settings.rate
        if ours and virtual.matches(ours, wanted) and (as_node or ours.rate == rate):
            self._maintain(client, state, ours, chosen, real)
        else:
            self._restore_volume(client, state)
            self._volume, self._was_default = LinkedVolume() if linked else SeriesVolume(), False
            if not as_node:
                self.clean_up(client, state)
                virtual.add_equalizer(client, state, wanted, rate)
                return None
        report = RouteReport(node=wanted, programs=self._routing.programs(state))
        if ours and not as_node:
            report = dataclasses.replace(
                report, node=None, null_sink=ours.name, serials=(ours.index,)
            )
        if real is None:
            return report
        return dataclasses.replace(
            report,
            real=state.device(real),
            real_positions=real.positions,
            port=real.port,
            title=real.title,
            serials=(*report.serials, real.index),
            volume_db=self._volume.db(self._ours if self._real_name else None, real),
        )

    def clean_up(self, client: PulseClient, state: ServerState) -> None:
        self._restore_default(client, state)
        virtual.remove(client, state, os.getpid())

    def _find_ours(self, state: ServerState) -> Endpoint | None:
        ours = state.endpoints["output"].get(virtual.EQUALIZER)
        if ours is None or (owner := ours.owner) == os.getpid():
            return ours
        if owner is None or virtual.is_running(owner):
            raise DeviceError(SYSTEM_IS_TAKEN)
        return None  # Its guardian was killed, and the sink is about to be replaced.

    def _chosen_default(self, state: ServerState) -> str:
        """Returns the default if a person chose it. When our sink vanishes, the server guesses."""
        ours, default = state.endpoints["output"].get(virtual.EQUALIZER), state.defaults["output"]
        is_guess = self._ours and (ours is None or ours.index != self._last_index)
        return "" if is_guess or default == self._restored_default else default

    def _maintain(
        self,
        client: PulseClient,
        state: ServerState,
        ours: Endpoint,
        chosen: Endpoint | None,
        real: Endpoint | None,
    ) -> None:
        """Makes our sink the default, and updates the volume and where each program plays."""
        if not (self._ours or _can_be_default(state, ours)):
            return  # Only a first sink waits: waiting for a replacement can crash pipewire-pulse.
        output_changed = real and self._real_name not in ("", real.name)
        replaced = self._real_name and self._ours and self._ours.index != ours.index
        if (output_changed or replaced) and isinstance(self._volume, SeriesVolume):
            self._restore_volume(client, state)
            virtual.reset_volume(client, ours)  # The real output has the whole volume now.
            ours = dataclasses.replace(ours, volume=(1.0,) * len(ours.volume), mute=False)
        self._ours = ours
        if state.defaults["output"] != ours.name:
            client.set_default("output", ours.name)
        else:
            self._restored_default = ""
            if chosen and not self._was_default:
                self._routing.move_from_old_default(client, state, chosen, ours)
            self._was_default = True
            if real:
                pending = self._routing.has_pending_exclusion(state, real)
                if pending and isinstance(self._volume, SeriesVolume):
                    self._volume.shift_to_real(client, ours, real)
                self._routing.route(client, state, ours, real)
        if real:
            self._real_name = real.name
            self._volume.update(client, ours, real)
            self._break_loop(client, state, ours, real)

    def _restore_default(self, client: PulseClient, state: ServerState) -> None:
        """Gives the real output its volume back, and makes it the default again."""
        if self._ours is None:
            return
        ours = state.endpoints["output"].get(virtual.EQUALIZER)
        chosen = self._history.update(_real_outputs(state), self._chosen_default(state))
        with contextlib.suppress(Refused):
            self._restore_volume(client, state)
            if ours:
                self._routing.clear_saved_routes(client, state, ours)
            if chosen:
                client.set_default("output", chosen.name)
                self._restored_default = chosen.name
            if chosen and not ours:
                # On PipeWire the session manager changes the default, a moment after we have asked.
                state = _await_state(
                    client, lambda now: now.defaults["output"] == chosen.name, _DEFAULT_SECONDS
                )
                self._routing.clear_saved_routes(client, state, chosen)
        self._ours, self._was_default = None, False

    def _restore_volume(self, client: PulseClient, state: ServerState) -> None:
        real, self._real_name = state.endpoints["output"].get(self._real_name), ""
        if real and self._ours and isinstance(self._volume, SeriesVolume):
            self._volume.restore(client, self._ours, real)

    def _break_loop(
        self, client: PulseClient, state: ServerState, ours: Endpoint, real: Endpoint
    ) -> None:
        """If `real` is a filter that plays on to the default, which is us, sends that elsewhere."""
        for stream in state.streams:
            plays_to_us = (stream.direction, stream.device) == ("output", ours.name)
            if plays_to_us and same_filter(stream, real):
                others = {n: o for n, o in _real_outputs(state).items() if n != real.name}
                if onward := self._history.best(others):
                    client.move(stream, onward)


def _can_be_default(state: ServerState, ours: Endpoint) -> bool:
    """Whether the session manager has taken up our new sink, as it shows by linking a stream to it.

    Asked any sooner, WirePlumber makes its favourite card the default instead. Programs would
    play there for a moment, and we would take that card for the user's choice.
    """
    in_use = {state.defaults["output"], *(stream.device for stream in state.streams)}
    return not state.pipewire or ours.name in in_use or f"{ours.name}.monitor" in in_use


def _real_outputs(state: ServerState) -> dict[str, Endpoint]:
    """Leaves out our sinks, and smart filters, which WirePlumber puts in front of an output."""
    sinks = state.endpoints["output"].items()
    return {name: sink for name, sink in sinks if sink.owner is None and not sink.is_smart_filter}


def _await_state(
    client: PulseClient, wanted: Callable[[ServerState], object], seconds: float
) -> ServerState:
    """Returns the first state that is `wanted`, or the latest one after `seconds`."""
    deadline = time.monotonic() + seconds
    while not wanted(state := client.state()) and time.monotonic() < deadline:
        time.sleep(0.01)
    return state
