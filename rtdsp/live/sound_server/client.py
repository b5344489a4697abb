"""A connection to the sound server. Only this module uses pulsectl."""

import contextlib
import sys
from collections.abc import Mapping, Sequence
from typing import Any

from rtdsp.errors import DeviceError
from rtdsp.live.devices import Direction
from rtdsp.live.sound_server.state import Endpoint, ProgramStream, ServerState

_INVALID_INDEX = 0xFFFFFFFF
_HARDWARE_FLAG = 0x4
_ENDPOINT = {"input": "source", "output": "sink"}
_STREAM = {"input": "source_output", "output": "sink_input"}


class Refused(DeviceError):
    """The server is there, but a call failed. Usually its device or stream has just gone."""


def connect() -> "PulseClient | None":
    """Returns None if there is no sound server, or no libpulse. It never starts a server."""
    if sys.platform != "linux":
        return None
    try:
        import pulsectl
    except (ImportError, OSError):
        return None
    pulse = pulsectl.Pulse("rtdsp", connect=False)
    try:
        pulse.connect(autospawn=False)  # Given a timeout, this always takes all of it.
        return PulseClient(pulsectl, pulse)
    except (pulsectl.PulseError, DeviceError):
        pulse.close()
        return None


def copy_rates(pulsectl: Any) -> None:
    """Gives pulsectl's records a `rate`, since their `sample_spec` points into freed memory.

    This overrides a private hook, which tests/dependencies/test_pulsectl.py watches.
    """
    for record in (pulsectl.PulseSinkInfo, pulsectl.PulseSourceInfo, pulsectl.PulseServerInfo):
        record._init_from_struct = lambda info, raw: setattr(info, "rate", raw.sample_spec.rate)


class PulseClient:
    """Only one thread at a time may use it, except that any may call `wake`."""

    def __init__(self, pulsectl: Any, pulse: Any) -> None:
        self._pulsectl, self._pulse = pulsectl, pulse
        self._changed = self._listening = False
        copy_rates(pulsectl)
        pulse.event_callback_set(self._on_event)
        self._call("event_mask_set", *_ENDPOINT.values(), *_STREAM.values(), "server", "card")

    def state(self) -> ServerState:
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
                module = _valid(info.owner_module) if info.client == _INVALID_INDEX else None
                fields = info.index, device, info.corked, module, info.proplist
                streams.append(ProgramStream(direction, *fields))
        defaults: dict[Direction, str] = {
            "input": server.default_source_name or "",
            "output": server.default_sink_name or "",
        }
        return ServerState(pipewire, endpoints, streams, defaults)

    def version(self) -> str:
        server = self._call("server_info")
        # PipeWire has its version in its name, and gives that of the PulseAudio which it imitates.
        name = str(server.server_name)
        return name if "PipeWire" in name else f"{name} {server.server_version}"

    def session_manager(self) -> str:
        """Returns the name and version of the program that makes PipeWire's links, if any."""
        for client in self._call("client_list"):
            name = str(client.name).partition(" ")[0]  # A profile's name may follow.
            if name in ("WirePlumber", "pipewire-media-session"):
                return f"{name} {client.proplist.get('application.version', '')}".strip()
        return ""

    def wait(self, seconds: float | None = None) -> bool:
        """Waits until the server has changed since the last `state`. Returns False on a timeout."""
        if not self._changed:
            self._listening = True
            try:
                self._call("event_listen", seconds)
            finally:
                self._listening = False
        return self._changed

    def wake(self) -> None:
        """Ends a `wait`, as if the server had changed."""
        self._changed = True
        self._pulse.event_listen_stop()

    def set_default(self, direction: Direction, name: str) -> None:
        self._call(f"{_ENDPOINT[direction]}_default_set", name)

    def move(self, stream: ProgramStream, to: Endpoint) -> None:
        self._call(f"{_STREAM[stream.direction]}_move", stream.index, to.index)

    def try_move(self, stream: ProgramStream, to: Endpoint) -> None:
        with contextlib.suppress(Refused):  # The stream has just ended, or may not be moved.
            self.move(stream, to)

    def set_volume(self, sink: Endpoint, volume: Sequence[float], mute: bool) -> None:
        self._call("sink_volume_set", sink.index, self._pulsectl.PulseVolumeInfo(list(volume)))
        self.set_mute(sink, mute)

    def set_mute(self, sink: Endpoint, mute: bool) -> None:
        self._call("sink_mute", sink.index, mute)

    def load(self, module: str, kind: str, properties: Mapping[str, str], **values: object) -> None:
        """Loads a module that makes a `kind`, sink or source. It escapes none of the text."""
        pairs = " ".join(f"{name}='{value}'" for name, value in properties.items())
        arguments = [f"{name}={value}" for name, value in values.items()]
        self._call("module_load", module, [*arguments, f'{kind}_properties="{pairs}"'])

    def unload(self, module: int) -> None:
        self._call("module_unload", module)

    def close(self) -> None:
        self._pulse.close()

    def _on_event(self, event: object) -> None:
        self._changed = True
        if self._listening:
            raise self._pulsectl.PulseLoopStop

    def _call(self, name: str, *arguments: object) -> Any:
        try:
            return getattr(self._pulse, name)(*arguments)
        except (self._pulsectl.PulseError, self._pulsectl.PulseDisconnected) as error:
            if self._pulse.connected:
                raise Refused(f"the sound server refused {name}: {error}") from None
            raise DeviceError("the sound server has gone") from None


def _valid(index: int) -> int | None:
    return None if index == _INVALID_INDEX else index


def _endpoint(direction: Direction, info: Any, rate: int, pipewire: bool) -> Endpoint:
    # From 0.3.76 on, PipeWire gives the hardware flag to other programs' null sinks too.
    has_card = info.card != _INVALID_INDEX or "device.api" in info.proplist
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
        hardware=has_card if pipewire else bool(info.flags & _HARDWARE_FLAG),
        card=_valid(info.card),
        monitor_of=getattr(info, "monitor_of_sink_name", None),
        module=_valid(info.owner_module),
        properties=info.proplist,
    )
