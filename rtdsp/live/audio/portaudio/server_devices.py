"""A sound server's devices, which PortAudio reaches through one of ALSA's two plug-ins.

To PortAudio the plug-in is a single device, so before it opens we define where that leads.
"""

import dataclasses
import functools
import os
from collections.abc import Mapping, Sequence

from rtdsp.errors import DeviceError
from rtdsp.live.audio.portaudio import alsa
from rtdsp.live.devices import Device, Direction, default_device
from rtdsp.live.sound_server.quantum import least_quantum
from rtdsp.live.sound_server.state import OWNER, STAY_PUT, Endpoint, Scene
from rtdsp.text import quoted

# A plug-in takes a stream's speakers from its channel count alone: the first so many of these.
_ALSA_ORDER, _ALSA_COUNTS = ("L", "R", "RL", "RR", "C", "LFE", "SL", "SR"), (2, 4, 5, 6, 8)
_CHOICES: dict[Direction, str] = {"input": "PULSE_SOURCE", "output": "PULSE_SINK"}
_NODES: dict[Direction, str] = {"input": "capture_node", "output": "playback_node"}


class ServerDevices:
    """Adds the devices of `scene` to PortAudio's `own`, whose numbers stay as they are."""

    def __init__(self, own: Sequence[Device], scene: Scene) -> None:
        self.scene = scene
        # Left in place, it would overrule where we aim.
        self._node = os.environ.pop("PIPEWIRE_NODE", None)
        kinds = ("pipewire", "pulse") if scene.pipewire else ("pulse",)
        ways = {d.index: alsa.plugin_of(d.name) for d in own if d.means_default}
        self._plugins = [d for kind in kinds for d in own if ways.get(d.index) == kind]
        self.native = bool(self._plugins) and ways[self._plugins[0].index] == "pipewire"
        self._named = _devices(scene, len(own))
        self.devices = [*own, *self._named]
        for direction in ("input", "output") if self._plugins else ():
            usual = default_device(own, direction)
            if usual is None or usual in self._plugins:
                self._move_default(direction)

    @functools.cached_property
    def least_block(self) -> int:
        """PipeWire's plug-in chops a stream whose blocks are much shorter than the server's."""
        return least_quantum() if self.native else 0

    def resolve(self, device: Device, direction: Direction) -> Device:
        """`default`, `pulse` and `pipewire` mean what they lead to now, and then stay there."""
        if any(device.index == plugin.index for plugin in self._plugins):
            if found := self._default(direction):
                return found
            raise DeviceError(f"the sound server has no {direction} device; connect one")
        if device.id and not self._plugins:
            raise DeviceError(
                f"{quoted(device.label)} is reached through ALSA's plug-in for the sound server; "
                "install pipewire-alsa, or libasound2-plugins (alsa-plugins-pulseaudio on Fedora)"
            )
        return device

    def endpoint(self, device: Device, direction: Direction) -> Endpoint | None:
        """PipeWire's JACK library shows the same devices too, under their titles."""
        endpoints = self.scene.endpoints[direction]
        if device.is_jack and self.scene.pipewire:
            return next((each for each in endpoints.values() if each.title == device.name), None)
        return endpoints.get(device.id)

    def aim(self, device: Device, direction: Direction, *, grouped: bool) -> Device:
        """What PortAudio has to open next, to get `device`. `grouped` streams share a clock."""
        plugin = self._plugins[0]
        if self.native:
            alsa.redefine(plugin.name, type="pipewire", **{_NODES[direction]: _node(device)})
        else:
            alsa.redefine(plugin.name, type="pulse", device=device.id)
        announce(
            {
                **STAY_PUT,
                "stream.capture.sink": device.monitor,
                "stream.dont-remix": not device.speakers and device.channels(direction) > 2,
                **({"node.group": f"rtdsp-{os.getpid()}"} if grouped else {}),
            }
        )
        return dataclasses.replace(device, index=plugin.index)

    def _default(self, direction: Direction) -> Device | None:
        wanted = os.environ.get(_CHOICES[direction]) or self._node or self.scene.defaults[direction]
        return next((d for d in self._named if d.id == wanted and d.channels(direction)), None)

    def _move_default(self, direction: Direction) -> None:
        chosen = self._default(direction)
        for place, device in enumerate(self.devices):
            flag = {f"default_{direction}": bool(chosen and device.index == chosen.index)}
            self.devices[place] = dataclasses.replace(device, **flag)  # type: ignore[arg-type]


def _devices(scene: Scene, first_index: int) -> list[Device]:
    endpoints = [each for side in scene.endpoints.values() for each in side.values()]
    endpoints.sort(key=lambda each: (each.monitor_of is not None, each.direction))
    return [scene.device(each, index) for index, each in enumerate(endpoints, first_index)]


def stream_channels(
    device: Device, direction: Direction, sockets: tuple[int, ...]
) -> tuple[int, tuple[int, ...]]:
    """How many channels to open, and where `sockets` are among them.

    A server remixes a stream that lacks some of the device's channels, so it gets them all.
    """
    if not device.id or (direction == "output" and sockets == (0, 1)):
        return max(sockets) + 1, sockets
    if not device.speakers or not set(device.speakers) <= set(_ALSA_ORDER):
        return device.channels(direction), sockets
    places = [_ALSA_ORDER.index(speaker) for speaker in device.speakers]
    count = next(count for count in _ALSA_COUNTS if count > max(places))
    return count, tuple(places[socket] for socket in sockets)


def is_remixed(output: Device) -> bool:
    """Whether a stream for all of its speakers has more, which PulseAudio makes room for."""
    sockets = tuple(range(len(output.speakers)))
    return bool(sockets) and stream_channels(output, "output", sockets)[0] > len(sockets)


def announce(further: Mapping[str, object] = {}) -> None:
    """Gives the next streams their properties. Mixers then call us rtdsp."""
    names = dict.fromkeys(("application.name", "node.name", "node.description"), "rtdsp")
    properties = {**names, "media.name": "equalizer", OWNER: os.getpid(), **further}
    pairs = " ".join(f"{name}={str(value).lower()}" for name, value in properties.items())
    os.environ.update(PULSE_PROP_OVERRIDE=pairs, PIPEWIRE_PROPS=f"{{ {pairs} }}")


def _node(device: Device) -> str:
    """To PipeWire a monitor is its sink."""
    return device.id.removesuffix(".monitor") if device.monitor else device.id
