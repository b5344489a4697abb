"""A connection to the sound server."""

import sys
from collections.abc import Mapping, Sequence
from typing import Any

from rtdsp.errors import DeviceError
from rtdsp.live.devices import Direction
from rtdsp.live.sound_server.state import Endpoint, ProgramStream, Scene

_NONE = 0xFFFFFFFF
_HARDWARE = 0x4
_ENDPOINT = {"input": "source", "output": "sink"}
_STREAM = {"input": "source_output", "output": "sink_input"}


class Refused(DeviceError):
    """The server is there, but did not do it: what it was about has usually just gone."""


def connect() -> "SoundServerClient | None":
    """None where there is no such server, or no library for it. It never starts one."""
    if sys.platform != "linux":
        return None
    try:
        import pulsectl
    except (ImportError, OSError):
        return None
    pulse = pulsectl.Pulse("rtdsp", connect=False)
    try:
        pulse.connect(autospawn=False)  # given a timeout, it always takes all of that
        return SoundServerClient(pulsectl, pulse)
    except (pulsectl.PulseError, DeviceError):
        pulse.close()
        return None


class SoundServerClient:
    """For one thread at a time, but for `wake`."""

    def __init__(self, library: Any, pulse: Any) -> None:
        self._library, self._pulse = library, pulse
        self._changed = self._listening = False
        # pulsectl leaves `sample_spec` pointing into memory that libpulse has freed.
        for name in ("PulseSinkInfo", "PulseSourceInfo", "PulseServerInfo"):
            getattr(library.pulsectl, name)._init_from_struct = _keep_rate
        pulse.event_callback_set(self._note_change)
        self._call("event_mask_set", *_ENDPOINT.values(), *_STREAM.values(), "server", "card")

    def scene(self) -> Scene:
        self._changed = False
        server = self._call("server_info")
        pipewire = "PipeWire" in server.server_name
        endpoints: dict[Direction, dict[str, Endpoint]] = {}
        streams = []
        for direction in ("input", "output"):
            # PipeWire runs all of its devices at one rate.
            found = [
                _endpoint(direction, info, server.rate if pipewire else info.rate, pipewire)
                for info in self._call(f"{_ENDPOINT[direction]}_list")
            ]
            endpoints[direction] = {endpoint.name: endpoint for endpoint in found}
            names = {endpoint.index: endpoint.name for endpoint in found}
            for info in self._call(f"{_STREAM[direction]}_list"):
                device = names.get(getattr(info, _ENDPOINT[direction]))
                # On PulseAudio, a program's stream names the protocol's module as its own.
                module = _number(info.owner_module) if info.client == _NONE else None
                stream = ProgramStream(
                    direction, info.index, device, info.corked, module, info.proplist
                )
                streams.append(stream)
        defaults: dict[Direction, str] = {
            "input": server.default_source_name or "",
            "output": server.default_sink_name or "",
        }
        return Scene(pipewire, endpoints, streams, defaults)

    def version(self) -> str:
        server = self._call("server_info")
        # PipeWire has its version in its name, and gives that of the PulseAudio which it imitates.
        name = str(server.server_name)
        return name if "PipeWire" in name else f"{name} {server.server_version}"

    def session_manager(self) -> str:
        """The name and version of the program that makes PipeWire's links; empty if none runs."""
        for client in self._call("client_list"):
            name = str(client.name).partition(" ")[0]  # A profile's name may follow.
            if name in ("WirePlumber", "pipewire-media-session"):
                return f"{name} {client.proplist.get('application.version', '')}".strip()
        return ""

    def wait(self, seconds: float | None = None) -> bool:
        """Until something has changed since the last `scene`; false if the time ran out first."""
        if not self._changed:
            self._listening = True
            try:
                self._call("event_listen", seconds)
            finally:
                self._listening = False
        return self._changed

    def wake(self) -> None:
        """As if something had changed."""
        self._changed = True
        self._pulse.event_listen_stop()

    def set_default(self, direction: Direction, name: str) -> None:
        self._call(f"{_ENDPOINT[direction]}_default_set", name)

    def move(self, stream: ProgramStream, to: Endpoint) -> None:
        self._call(f"{_STREAM[stream.direction]}_move", stream.index, to.index)

    def set_volume(self, sink: Endpoint, volume: Sequence[float], mute: bool) -> None:
        self._call("sink_volume_set", sink.index, self._library.PulseVolumeInfo(list(volume)))
        self.set_mute(sink, mute)

    def set_mute(self, sink: Endpoint, mute: bool) -> None:
        self._call("sink_mute", sink.index, mute)

    def load(self, module: str, kind: str, properties: Mapping[str, str], **values: object) -> None:
        """`kind` is sink or source. Nothing here is quoted, so it takes only our own words."""
        pairs = " ".join(f"{name}='{value}'" for name, value in properties.items())
        arguments = [f"{name}={value}" for name, value in values.items()]
        self._call("module_load", module, [*arguments, f'{kind}_properties="{pairs}"'])

    def unload(self, module: int) -> None:
        self._call("module_unload", module)

    def close(self) -> None:
        self._pulse.close()

    def _note_change(self, event: object) -> None:
        self._changed = True
        if self._listening:
            raise self._library.PulseLoopStop

    def _call(self, name: str, *arguments: object) -> Any:
        try:
            return getattr(self._pulse, name)(*arguments)
        except (self._library.PulseError, self._library.PulseDisconnected) as error:
            if self._pulse.connected:
                raise Refused(f"the sound server refused {name}: {error}") from None
            raise DeviceError("the sound server has gone") from None


def _keep_rate(info: Any, struct: Any) -> None:
    info.rate = struct.sample_spec.rate


def _number(index: int) -> int | None:
    return None if index == _NONE else index


def _endpoint(direction: Direction, info: Any, rate: int, pipewire: bool) -> Endpoint:
    # From 0.3.76 on, PipeWire gives the hardware flag to other programs' null sinks too.
    has_card = info.card != _NONE or "device.api" in info.proplist
    return Endpoint(
        direction=direction,
        index=info.index,
        name=info.name,
        title=info.description or info.name,
        rate=rate,
        positions=tuple(info.channel_list),
        port=info.port_active.name if info.port_active else "",
        plugged=not info.port_active or info.port_active.available != "no",
        volume=tuple(info.volume.values),
        mute=bool(info.mute),
        hardware=has_card if pipewire else bool(info.flags & _HARDWARE),
        card=_number(info.card),
        monitor_of=getattr(info, "monitor_of_sink_name", None),
        module=_number(info.owner_module),
        properties=info.proplist,
    )
