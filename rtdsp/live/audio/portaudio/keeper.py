"""Keeps our streams on their own devices of a sound server, and says when that cannot be."""

import os
from collections.abc import Mapping
from typing import NoReturn

from rtdsp.errors import DeviceError
from rtdsp.live.audio.portaudio.negotiate import refuse_loop
from rtdsp.live.audio.portaudio.server_devices import ServerDevices
from rtdsp.live.audio.portaudio.sleeper import LOOK_SECONDS, Sleeper
from rtdsp.live.devices import Device, Direction
from rtdsp.live.sound_server.client import Refused, SoundServerClient
from rtdsp.live.sound_server.state import OWNER, ProgramStream, Scene
from rtdsp.text import quoted


class Keeper:
    def __init__(
        self,
        client: SoundServerClient,
        server: ServerDevices,
        ends: Mapping[Direction, Device],
        may_loop: bool,
    ) -> None:
        self._client, self._ends, self._may_loop = client, ends, may_loop
        found = {direction: server.endpoint(end, direction) for direction, end in ends.items()}
        self.homes = {direction: home for direction, home in found.items() if home}
        self.astray = False  # whether sound may be flowing where it must not

    def check(self, tries: int = 3) -> Scene:
        """Raises if a device has gone. PulseAudio moves streams unasked, so they are put back."""
        scene = self._client.scene()
        strays = [stream for stream in scene.streams if self._strays(stream, scene)]
        self.astray = bool(strays)
        for direction, home in self.homes.items():
            now = scene.endpoints[direction].get(home.name)
            if now is None or now.index != home.index:
                raise DeviceError(f"the {direction} {quoted(self._ends[direction].label)} has gone")
        try:
            for stream in strays:
                self._client.move(stream, self.homes[stream.direction])
        except Refused:
            # A move often makes the plug-in replace its stream, so this one may just have gone.
            if tries > 1:
                return self.check(tries - 1)
            raise DeviceError("the sound server has taken our stream to another device") from None
        if len(self.homes) == 2 and not (self._may_loop or strays):
            self.astray = True
            refuse_loop(scene, self._ends["input"], self._ends["output"])
        self.astray = False
        return scene

    def watch(self, sleeper: Sleeper | None) -> NoReturn:
        """Until it has to raise."""
        while True:
            scene = self.check()
            changed = False
            while not changed:
                if sleeper:
                    sleeper.tend(scene)
                changed = self._client.wait(LOOK_SECONDS if sleeper else None)

    def _strays(self, stream: ProgramStream, scene: Scene) -> bool:
        home = self.homes.get(stream.direction)
        ours = stream.properties.get(OWNER) == str(os.getpid())
        # PipeWire's JACK clients wire themselves.
        if not (ours and home and self._ends[stream.direction].id and stream.device):
            return False
        device = scene.endpoints[stream.direction][stream.device]
        return not (device.name == home.name or device.is_smart_filter)
