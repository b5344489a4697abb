"""A sound server's devices, which PortAudio reaches through one of ALSA's two plug-ins.

To PortAudio the plug-in is a single device, so we point it at the real one before each opening.
"""

import dataclasses
import functools
import os
import re
import subprocess
from collections.abc import Mapping, Sequence

from rtdsp.errors import DeviceError
from rtdsp.live.audio.portaudio import alsa
from rtdsp.live.devices import Device, Direction, default_device
from rtdsp.live.sound_server.state import NEVER_MOVE, OWNER, Endpoint, ServerState, node_name
from rtdsp.text import quoted

# A plug-in knows only a stream's channel count, and takes that many speakers in this order.
_ALSA_ORDER, _ALSA_COUNTS = ("L", "R", "RL", "RR", "C", "LFE", "SL", "SR"), (2, 4, 5, 6, 8)
_PULSE_VARIABLES: dict[Direction, str] = {"input": "PULSE_SOURCE", "output": "PULSE_SINK"}
_NODE_KEYS: dict[Direction, str] = {"input": "capture_node", "output": "playback_node"}


class ServerDevices:
    """Adds the devices of `state` to PortAudio's `own`, whose numbers stay as they are."""

    def __init__(self, own: Sequence[Device], state: ServerState) -> None:
        self.state = state
        # If this variable stayed set, it would override `redirect`.
        self._node = os.environ.pop("PIPEWIRE_NODE", None)
        kinds = ("pipewire", "pulse") if state.pipewire else ("pulse",)
        types = {d.index: alsa.plugin_of(d.name) for d in own if d.means_default}
        self._plugins = [d for kind in kinds for d in own if types.get(d.index) == kind]
        self.has_pipewire_plugin = any(types[d.index] == "pipewire" for d in self._plugins)
        self._added = _devices(state, len(own))
        self.devices = [*own, *self._added]
        for direction in ("input", "output") if self._plugins else ():
            usual = default_device(own, direction)
            if usual is None or usual in self._plugins:
                self._move_default(direction)

    @functools.cached_property
    def min_block(self) -> int:
        """The shortest cycle that PipeWire will run, in frames, or 0 if that is unknown.

        Its plug-in chops up a stream whose blocks are much shorter. libpulse does not show it.
        """
        if not self.has_pipewire_plugin:
            return 0
        command = ["pw-metadata", "-n", "settings"]
        try:
            settings = subprocess.run(command, capture_output=True, timeout=2).stdout
        except (OSError, subprocess.TimeoutExpired):
            return 0
        found = dict(re.findall(rb"key:'clock\.(force|min)-quantum' value:'(\d+)'", settings))
        return int(found.get(b"force", 0)) or int(found.get(b"min", 0))

    def resolve(self, device: Device, direction: Direction) -> Device:
        """Replaces `default`, `pulse` or `pipewire` with the device that it leads to now."""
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
        """Finds the server's sink or source. PipeWire's JACK library names them by their titles."""
        endpoints = self.state.endpoints[direction]
        if device.is_jack and self.state.pipewire:
            return next((each for each in endpoints.values() if each.title == device.name), None)
        return endpoints.get(device.id)

    def redirect(self, device: Device, direction: Direction, *, grouped: bool) -> Device:
        """Points the plug-in at `device`, and returns the plug-in. `grouped` ends share a clock."""
        plugin = self._plugins[0]
        if self.has_pipewire_plugin:
            target = {_NODE_KEYS[direction]: node_name(device)}
            alsa.redefine(plugin.name, type="pipewire", **target)
        else:
            alsa.redefine(plugin.name, type="pulse", device=device.id)
        set_stream_properties(
            {
                **NEVER_MOVE,
                "stream.capture.sink": device.monitor,
                "stream.dont-remix": not device.speakers and device.channels(direction) > 2,
                **({"node.group": f"rtdsp-{os.getpid()}"} if grouped else {}),
            }
        )
        return dataclasses.replace(device, index=plugin.index)

    def _default(self, direction: Direction) -> Device | None:
        from_environment = os.environ.get(_PULSE_VARIABLES[direction]) or self._node
        wanted = from_environment or self.state.defaults[direction]
        return next((d for d in self._added if d.id == wanted and d.channels(direction)), None)

    def _move_default(self, direction: Direction) -> None:
        """Marks the server's default device as the default, in place of the plug-in."""
        chosen = self._default(direction)
        for place, device in enumerate(self.devices):
            flag = {f"default_{direction}": bool(chosen and device.index == chosen.index)}
            self.devices[place] = dataclasses.replace(device, **flag)  # type: ignore[arg-type]


def _devices(state: ServerState, first_index: int) -> list[Device]:
    endpoints = [each for side in state.endpoints.values() for each in side.values()]
    endpoints.sort(key=lambda each: (each.monitor_of is not None, each.direction))
    return [state.device(each, index) for index, each in enumerate(endpoints, first_index)]


def stream_channels(
    device: Device, direction: Direction, sockets: tuple[int, ...]
) -> tuple[int, tuple[int, ...]]:
    """Returns how many channels to open, and where the wanted ones, `sockets`, are among them.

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
    """Whether the plug-in needs more channels than `output` has, so that PulseAudio mixes down."""
    sockets = tuple(range(len(output.speakers)))
    return bool(sockets) and stream_channels(output, "output", sockets)[0] > len(sockets)


def set_stream_properties(extra: Mapping[str, object] = {}) -> None:
    """Sets the properties of the streams that open next, such as our name in a mixer."""
    names = dict.fromkeys(("application.name", "node.name", "node.description"), "rtdsp")
    properties = {**names, "media.name": "equalizer", OWNER: os.getpid(), **extra}
    pairs = " ".join(f"{name}={str(value).lower()}" for name, value in properties.items())
    os.environ.update(PULSE_PROP_OVERRIDE=pairs, PIPEWIRE_PROPS=f"{{ {pairs} }}")
