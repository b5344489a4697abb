"""Keeps our streams on their own devices of a sound server, and reports when it cannot."""

import os
import threading

from rtdsp.errors import DeviceError, Error
from rtdsp.live.audio.backend import Notify
from rtdsp.live.audio.portaudio.auto_suspend import POLL_SECONDS
from rtdsp.live.audio.portaudio.negotiate import refuse_loop
from rtdsp.live.audio.portaudio.server_devices import ServerDevices
from rtdsp.live.audio.portaudio.streams import Streams
from rtdsp.live.devices import NULL, Device, Direction
from rtdsp.live.protocol.messages import Offer, Request
from rtdsp.live.sound_server.client import PulseClient, Refused
from rtdsp.live.sound_server.state import OWNER, ProgramStream, ServerState
from rtdsp.text import quoted


class DeviceWatchdog:
    """Raises as it is made if a device has gone already, or if the input hears the output."""

    def __init__(
        self, client: PulseClient, server: ServerDevices, request: Request, offer: Offer
    ) -> None:
        self._client, self._may_loop = client, request.listen_while_playing
        self._ends: dict[Direction, Device] = {"input": offer.input or NULL, "output": offer.output}
        found = {side: server.endpoint(device, side) for side, device in self._ends.items()}
        self._targets = {side: endpoint for side, endpoint in found.items() if endpoint}
        self._misrouted = False  # whether sound may be flowing where it must not
        if self._targets:
            self._check()

    def start(self, streams: Streams, notify: Notify) -> None:
        if self._targets:
            threading.Thread(target=self._watch, args=(streams, notify), daemon=True).start()

    def _watch(self, streams: Streams, notify: Notify) -> None:
        try:
            while True:
                state, changed = self._check(), False
                while not changed:
                    if streams.auto_suspend:
                        streams.auto_suspend.update(state)
                    changed = self._client.wait(POLL_SECONDS if streams.auto_suspend else None)
        except Error as error:
            streams.engine.set_audible(False)
            notify(error)
            if self._misrouted:
                os._exit(0)  # This also discards the sound that the server has yet to play.

    def _check(self, tries: int = 3) -> ServerState:
        """Raises if a device has gone. PulseAudio moves streams unasked, so they are put back."""
        state = self._client.state()
        moved = [stream for stream in state.streams if self._was_moved(stream, state)]
        self._misrouted = bool(moved)
        for direction, target in self._targets.items():
            now = state.endpoints[direction].get(target.name)
            if now is None or now.index != target.index:
                raise DeviceError(f"the {direction} {quoted(self._ends[direction].label)} has gone")
        try:
            for stream in moved:
                self._client.move(stream, self._targets[stream.direction])
        except Refused:
            # A move often makes the plug-in replace its stream, so this one may just have gone.
            if tries > 1:
                return self._check(tries - 1)
            raise DeviceError("the sound server has taken our stream to another device") from None
        if len(self._targets) == 2 and not (self._may_loop or moved):
            self._misrouted = True
            refuse_loop(state, self._ends["input"], self._ends["output"])
        self._misrouted = False
        return state

    def _was_moved(self, stream: ProgramStream, state: ServerState) -> bool:
        target = self._targets.get(stream.direction)
        ours = stream.properties.get(OWNER) == str(os.getpid())
        # A JACK device has no id. On PipeWire, JACK clients make their own connections.
        if not (ours and target and self._ends[stream.direction].id and stream.device):
            return False
        device = state.endpoints[stream.direction][stream.device]
        return not (device.name == target.name or device.is_smart_filter)
