"""Our virtual devices on a sound server.

On PipeWire the audio process is the device. On the PulseAudio route the devices are the server's
null sinks, which only the guardian makes and removes.
"""

import contextlib
import dataclasses
import os
from pathlib import Path

from rtdsp.live.devices import Device, VirtualDevice
from rtdsp.live.sound_server.client import PulseClient, Refused
from rtdsp.live.sound_server.state import LINKED_VOLUME, OWNER, Endpoint, ServerState, speakers_of

EQUALIZER, _MICROPHONE = "rtdsp_equalizer", "rtdsp_microphone"
STEREO = ("front-left", "front-right")
DUMMY_SINK = f"rtdsp_nowhere_{os.getpid()}"
_OUR_PROPERTIES = {OWNER: str(os.getpid()), "priority.session": "0"}


def equalizer(real: Endpoint | None, linked_volume: bool) -> VirtualDevice:
    """Describes our sink, in the real output's layout. Mono becomes stereo, for presets."""
    positions = real.positions if real and len(real.positions) > 1 else STEREO
    return VirtualDevice(EQUALIZER, "rtdsp Equalizer", True, positions, os.getpid(), linked_volume)


def microphone(state: ServerState) -> VirtualDevice:
    """Describes our microphone: the one that we have, or a new one with the first free name."""
    owners = {name: source.owner for name, source in state.endpoints["input"].items()}
    names = [_MICROPHONE, *(f"{_MICROPHONE}_{number}" for number in range(2, len(owners) + 2))]
    ours = [name for name in names if owners.get(name) == os.getpid()]
    free = (name for name in names if not is_running(owners.get(name) or 0))
    name = next(iter(ours or free))
    title = name.replace(_MICROPHONE, "rtdsp Microphone").replace("_", " ")
    return VirtualDevice(name, title, False, STEREO, os.getpid())


def as_device(node: VirtualDevice, rate: int) -> Device:
    """Describes our node as the chain's input under --system, or else as its output."""
    count, speakers = len(node.positions), speakers_of(node.positions)
    if not node.is_sink:
        return Device(None, node.title, "PipeWire", 0, count, rate, id=node.name)
    name, id = f"Monitor of {node.title}", f"{node.name}.monitor"
    return Device(None, name, "PipeWire", count, 0, rate, id=id, monitor=True, speakers=speakers)


def matches(sink: Endpoint, wanted: VirtualDevice) -> bool:
    linked = sink.properties.get(LINKED_VOLUME) == "true"
    return (sink.positions, linked) == (wanted.positions, wanted.linked_volume)


def add_equalizer(
    client: PulseClient, state: ServerState, device: VirtualDevice, rate: int
) -> None:
    properties = {
        LINKED_VOLUME: str(device.linked_volume).lower(),
        "monitor.channel-volumes": str(not device.linked_volume).lower(),
        "state.restore-props": "false",
    }
    _add_sink(client, state, device, rate, properties)
    # PulseAudio restores an old volume, which the real output has been given since.
    if not state.pipewire and (ours := client.state().endpoints["output"].get(device.name)):
        reset_volume(client, ours)


def reset_volume(client: PulseClient, ours: Endpoint) -> None:
    client.set_volume(ours, [1.0] * len(ours.volume), False)


def add_microphone(
    client: PulseClient, state: ServerState, device: VirtualDevice, rate: int
) -> None:
    """Adds a null sink, the feed, and a source on its monitor, since programs list no monitors."""
    feed = dataclasses.replace(device, name=f"{device.name}_feed", title=f"Feed of {device.title}")
    _add_sink(client, state, feed, rate, {})
    properties = {"device.description": device.title, **_OUR_PROPERTIES}
    source = {"master": f"{feed.name}.monitor", "source_name": device.name}
    client.load("module-remap-source", "source", properties, **source)


def add_dummy_sink(client: PulseClient, state: ServerState, rate: int) -> None:
    """Adds a sink to take the desktop's sound while the microphone's feed is the only output."""
    sink = VirtualDevice(DUMMY_SINK, "No output", True, STEREO, os.getpid())
    _add_sink(client, state, sink, rate, {})


def remove(client: PulseClient, state: ServerState, owner: int) -> None:
    # A source goes before its sink, or the server would attach it to another.
    endpoints = [*state.endpoints["input"].values(), *state.endpoints["output"].values()]
    owned = (e for e in endpoints if e.owner == owner and e.monitor_of is None)
    for module in dict.fromkeys(endpoint.module for endpoint in owned):
        if module is not None:
            with contextlib.suppress(Refused):
                client.unload(module)


def remove_abandoned(client: PulseClient, state: ServerState) -> None:
    """Removes the devices of any guardian that was itself killed."""
    for owner in {sink.owner for sink in state.endpoints["output"].values()}:
        if owner is not None and not is_running(owner):
            remove(client, state, owner)


def _add_sink(
    client: PulseClient, state: ServerState, sink: VirtualDevice, rate: int, extra: dict[str, str]
) -> None:
    properties = {"device.description": sink.title, **extra, **_OUR_PROPERTIES}
    layout = {"channels": len(sink.positions), "channel_map": ",".join(sink.positions)}
    values = {"sink_name": sink.name, "format": "float32le", "rate": rate, **layout}
    if not state.pipewire:
        values["norewinds"] = 1  # A rewind would take back sound that we have read already.
    client.load("module-null-sink", "sink", properties, **values)


def is_running(pid: int) -> bool:
    """Whether this process exists and is one of rtdsp's, since ids are used again."""
    try:
        return b"rtdsp" in Path(f"/proc/{pid}/cmdline").read_bytes()
    except OSError:
        return False
