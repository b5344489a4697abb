"""The PortAudio backend: it chooses the devices, opens their streams, and closes them again."""

import dataclasses
import time

from rtdsp.chain.circuit import Circuit
from rtdsp.engine.stream import FADE_SECONDS
from rtdsp.live.audio.backend import Backend, Notify
from rtdsp.live.audio.portaudio import library, negotiate
from rtdsp.live.audio.portaudio.player import Player
from rtdsp.live.audio.portaudio.server_devices import set_stream_properties
from rtdsp.live.audio.portaudio.streams import Streams
from rtdsp.live.audio.portaudio.threaded_streams import BlockingDuplexStream
from rtdsp.live.audio.portaudio.watchdog import DeviceWatchdog
from rtdsp.live.devices import Device, is_null
from rtdsp.live.protocol.messages import Offer, Request, Start, Started
from rtdsp.live.sound_server.client import connect

_CONNECTING_SECONDS = 0.03
_LONGEST_DRAIN_SECONDS = 0.5


class PortAudioBackend(Backend):
    """Serves only one request, since PortAudio lists the devices only as it starts."""

    def __init__(self, notify: Notify) -> None:
        self._notify = notify
        self._streams: Streams | None = None
        self._may_terminate = True
        set_stream_properties()

    def devices(self) -> list[Device]:
        return negotiate.list_all_devices(connect())[0]

    def offer(self, request: Request) -> Offer:
        self._request = request
        needed = not is_null(request.output) or (request.opens_input and not is_null(request.input))
        self._client = connect() if needed else None
        if self._client and request.wait_for_devices:
            negotiate.await_devices(self._client, request)
        devices, self._server = negotiate.list_all_devices(self._client) if needed else ([], None)
        self._offer = negotiate.negotiate(request, devices, self._server)
        self._player = Player(request.play, self._offer.rate) if request.play else None
        if self._player:
            self._offer = dataclasses.replace(
                self._offer,
                played_channels=self._player.channels,
                played_speakers=self._player.speakers,
                notices=(*self._offer.notices, *self._player.notices),
            )
        return self._offer

    def start(self, start: Start) -> Started:
        offer, ring = self._offer, self._player.ring if self._player else None
        streams = Streams(self._request, offer, self._server, start, ring, self._notify)
        if self._player:
            self._player.start(self._notify)
        watchdog = None
        if self._client and self._server:
            watchdog = DeviceWatchdog(self._client, self._server, self._request, offer)
        self._streams = streams
        # JACK connects the ports only after callbacks have begun, which would cut into the fade.
        streams.engine.set_audible(start.audible and not offer.output.is_jack)
        for stream in streams.all:
            stream.start()
        if offer.output.is_jack:
            time.sleep(_CONNECTING_SECONDS)
            streams.engine.set_audible(start.audible)
        if watchdog:
            watchdog.start(streams, self._notify)
        return Started(streams.latency_seconds, len(streams.all) == 2, streams.all[-1].realtime)

    def play(self, circuit: Circuit) -> None:
        assert self._streams
        self._streams.engine.plans.fade_to(circuit)
        if self._streams.auto_suspend:
            self._streams.auto_suspend.on_sound_change()

    def set_audible(self, audible: bool) -> None:
        assert self._streams
        self._streams.engine.set_audible(audible)
        if self._streams.auto_suspend:
            self._streams.auto_suspend.on_sound_change()

    def release(self) -> None:
        """Fades out, and waits for the device to play what it has buffered."""
        streams, self._streams = self._streams, None
        if not streams:
            return
        if not (streams.auto_suspend and streams.auto_suspend.disable()):
            deadline = time.monotonic() + FADE_SECONDS + _LONGEST_DRAIN_SECONDS
            streams.engine.fade_out(deadline)
            bridged = streams.engine.tap.counters.buffered_frames / self._offer.rate
            drain = 2 * streams.all[-1].latencies[-1] + bridged
            time.sleep(max(0, min(drain, deadline - time.monotonic())))
        # The loop of such a stream may still be inside PortAudio as the process ends.
        self._may_terminate = not isinstance(streams.all[0], BlockingDuplexStream)
        for stream in reversed(streams.all):
            stream.close()

    def close(self) -> None:
        if self._may_terminate:
            library.terminate()
