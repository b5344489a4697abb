"""Runs the engine in a sounddevice callback, from the choice of devices to the last fade."""

import dataclasses
import os
import threading
import time

from rtdsp.chain.circuit import Circuit
from rtdsp.engine.stream import FADE_SECONDS
from rtdsp.errors import Error
from rtdsp.live.audio.backend import Report
from rtdsp.live.audio.portaudio import library, negotiate
from rtdsp.live.audio.portaudio.keeper import Keeper
from rtdsp.live.audio.portaudio.player import Player
from rtdsp.live.audio.portaudio.server_devices import announce
from rtdsp.live.audio.portaudio.streams import Streams
from rtdsp.live.devices import NULL, Device, Direction
from rtdsp.live.protocol.messages import Offer, Request, Start, Started
from rtdsp.live.sound_server.client import connect

_CONNECTING_SECONDS = 0.03
_LONGEST_DRAIN_SECONDS = 0.5


class PortAudioBackend:
    """It serves one request, since PortAudio lists the devices only as it starts."""

    def __init__(self, report: Report) -> None:
        self._report = report
        self._streams: Streams | None = None
        announce()

    def devices(self) -> list[Device]:
        return negotiate.survey(connect())[0]

    def offer(self, request: Request) -> Offer:
        self._request = request
        needed = negotiate.needs_devices(request)
        self._client = connect() if needed else None
        if self._client and request.patient:
            negotiate.await_devices(self._client, request)
        devices, self._server = negotiate.survey(self._client) if needed else ([], None)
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
        report = self._report
        offer, ring = self._offer, self._player.ring if self._player else None
        streams = Streams(self._request, offer, self._server, start, ring, report)
        if self._player:
            self._player.start(report)
        if keeper := self._keeper():
            keeper.check()
        self._streams = streams
        # JACK connects the ports only after callbacks have begun, which would cut into the fade.
        streams.engine.set_audible(start.audible and not offer.output.is_jack)
        for stream in streams.all:
            stream.start()
        if offer.output.is_jack:
            time.sleep(_CONNECTING_SECONDS)
            streams.engine.set_audible(start.audible)
        if keeper:
            watching = keeper, streams, report
            threading.Thread(target=_keep, args=watching, daemon=True).start()
        return Started(streams.latency_seconds, len(streams.all) == 2, streams.all[-1].realtime)

    def play(self, circuit: Circuit) -> None:
        assert self._streams
        self._streams.engine.plans.fade_to(circuit)
        if self._streams.sleeper:
            self._streams.sleeper.note_change()

    def set_audible(self, audible: bool) -> None:
        assert self._streams
        self._streams.engine.set_audible(audible)
        if self._streams.sleeper:
            self._streams.sleeper.note_change()

    def release(self) -> None:
        """After the fade, the device is left to play what it holds."""
        streams, self._streams = self._streams, None
        if not streams:
            return
        if not (streams.sleeper and streams.sleeper.retire()):
            deadline = time.monotonic() + FADE_SECONDS + _LONGEST_DRAIN_SECONDS
            streams.engine.fade_out(deadline)
            held = streams.engine.tap.counters.bridge_frames / self._offer.rate
            drain = 2 * streams.all[-1].latencies[-1] + held
            time.sleep(max(0, min(drain, deadline - time.monotonic())))
        for stream in reversed(streams.all):
            stream.close()

    def close(self) -> None:
        library.leave()

    def _keeper(self) -> Keeper | None:
        if not (self._client and self._server):
            return None
        ends: dict[Direction, Device] = {"input": self._offer.input or NULL}
        ends["output"] = self._offer.output
        keeper = Keeper(self._client, self._server, ends, self._request.listen_while_playing)
        return keeper if keeper.homes else None


def _keep(keeper: Keeper, streams: Streams, report: Report) -> None:
    try:
        keeper.watch(streams.sleeper)
    except Error as error:
        streams.engine.set_audible(False)
        report(error)
        if keeper.astray:
            os._exit(0)  # which also takes back what the server has yet to play
