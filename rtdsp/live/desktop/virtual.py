"""Our virtual devices on a sound server.

On PipeWire the audio process is the device. On the PulseAudio route the devices are the server's
null sinks, which only the guardian makes and removes.
"""

import contextlib
import os

from rtdsp.live.devices import VirtualDevice
from rtdsp.live.sound_server.client import Refused, SoundServerClient
from rtdsp.live.sound_server.state import HOST, LINKED_VOLUME, OWNER, Endpoint, Scene

EQUALIZER, _MICROPHONE = "rtdsp_equalizer", "rtdsp_microphone"
STEREO = ("front-left", "front-right")


def owner_of(endpoint: Endpoint) -> int | None:
    return _process(endpoint, OWNER)


def has_living_host(endpoint: Endpoint) -> bool:
    """Whether it is a node whose audio process still runs."""
    return is_running(_process(endpoint, HOST) or 0)


def _process(endpoint: Endpoint, key: str) -> int | None:
    number = endpoint.properties.get(key, "")
    return int(number) if number.isdecimal() else None


def equalizer(real: Endpoint | None, linked_volume: bool) -> VirtualDevice:
    """It has the real output's layout. For a mono headset it stays stereo, as presets expect."""
    positions = real.positions if real and len(real.positions) > 1 else STEREO
    return VirtualDevice(EQUALIZER, "rtdsp Equalizer", True, positions, os.getpid(), linked_volume)


def microphone(scene: Scene) -> VirtualDevice:
    """The one that we have already, or else one under the first name that is free."""
    owners = {name: owner_of(source) for name, source in scene.endpoints["input"].items()}
    names = {number: _numbered(_MICROPHONE, number) for number in range(1, len(owners) + 2)}
    ours = [number for number, name in names.items() if owners.get(name) == os.getpid()]
    free = (n for n, name in names.items() if not is_running(owners.get(name) or 0))
    number = next(iter(ours or free))
    title = _numbered("rtdsp Microphone", number, " ")
    return VirtualDevice(names[number], title, False, STEREO, os.getpid())


def matches(sink: Endpoint, wanted: VirtualDevice) -> bool:
    linked = sink.properties.get(LINKED_VOLUME) == "true"
    return (sink.positions, linked) == (wanted.positions, wanted.linked_volume)


def add_equalizer(
    client: SoundServerClient, scene: Scene, device: VirtualDevice, rate: int
) -> None:
    properties = {
        "device.description": device.title,
        LINKED_VOLUME: str(device.linked_volume).lower(),
        "monitor.channel-volumes": str(not device.linked_volume).lower(),
        "state.restore-props": "false",
    }
    _add_sink(client, scene, device.name, properties, rate, device.positions)
    # PulseAudio restores an old volume, which the real output has been given since.
    if not scene.pipewire and (ours := client.scene().endpoints["output"].get(device.name)):
        reset_volume(client, ours)


def reset_volume(client: SoundServerClient, ours: Endpoint) -> None:
    client.set_volume(ours, [1.0] * len(ours.volume), False)


def add_microphone(
    client: SoundServerClient, scene: Scene, device: VirtualDevice, rate: int
) -> None:
    """A sink feeds it. Programs list no monitors, so a source is put on that."""
    feed = f"{device.name}_feed"
    _add_sink(client, scene, feed, {"device.description": f"Feed of {device.title}"}, rate, STEREO)
    properties = {"device.description": device.title, **_marks()}
    source = {"master": f"{feed}.monitor", "source_name": device.name}
    client.load("module-remap-source", "source", properties, **source)


def spare_name() -> str:
    return f"rtdsp_nowhere_{os.getpid()}"


def add_spare(client: SoundServerClient, scene: Scene, rate: int) -> None:
    """Takes the desktop's sound while there is no output but the microphone's feed."""
    _add_sink(client, scene, spare_name(), {"device.description": "No output"}, rate, STEREO)


def remove(client: SoundServerClient, scene: Scene, owner: int) -> None:
    # A source goes before its sink, or the server would hang it on another.
    endpoints = [*scene.endpoints["input"].values(), *scene.endpoints["output"].values()]
    owned = (e for e in endpoints if owner_of(e) == owner and e.monitor_of is None)
    for module in dict.fromkeys(endpoint.module for endpoint in owned):
        if module is not None:
            with contextlib.suppress(Refused):
                client.unload(module)


def remove_abandoned(client: SoundServerClient, scene: Scene) -> None:
    """What is left if a guardian itself was killed."""
    for owner in {owner_of(sink) for sink in scene.endpoints["output"].values()}:
        if owner is not None and not is_running(owner):
            remove(client, scene, owner)


def _add_sink(
    client: SoundServerClient,
    scene: Scene,
    name: str,
    properties: dict[str, str],
    rate: int,
    positions: tuple[str, ...],
) -> None:
    # A rewind would take back sound that has been read from the monitor already.
    extra = {} if scene.pipewire else {"norewinds": 1}
    layout = {"channels": len(positions), "channel_map": ",".join(positions)}
    values = {"sink_name": name, "format": "float32le", "rate": rate, **layout, **extra}
    client.load("module-null-sink", "sink", {**properties, **_marks()}, **values)


def _marks() -> dict[str, str]:
    return {OWNER: str(os.getpid()), "priority.session": "0"}


def _numbered(name: str, number: int, gap: str = "_") -> str:
    return name if number == 1 else f"{name}{gap}{number}"


def is_running(pid: int) -> bool:
    try:
        with open(f"/proc/{pid}/cmdline", "rb") as file:  # noqa: PTH123
            return b"rtdsp" in file.read()
    except OSError:
        return False
