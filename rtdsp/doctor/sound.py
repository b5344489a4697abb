"""Checks PortAudio, the sound server and the devices. No stream is started."""

import sys
from collections.abc import Iterator, Sequence

from rtdsp.doctor.finding import Finding
from rtdsp.doctor.privacy import anonymous
from rtdsp.errors import DeviceError
from rtdsp.live.audio import priority
from rtdsp.live.audio.pipewire.library import Core
from rtdsp.live.audio.portaudio import library as portaudio
from rtdsp.live.audio.portaudio.negotiate import list_all_devices
from rtdsp.live.devices import Device, default_device
from rtdsp.live.protocol.messages import PipeWireUnavailable
from rtdsp.live.sound_server.client import PulseClient, connect

_MEND_PRIORITY = (
    "for fewer dropouts, join a group that has an rtprio limit in /etc/security/limits.d, "
    "usually audio or pipewire, and log in again"
)
_MEND_SERVER = (
    "--system and --virtual-mic need PipeWire with pipewire-pulse, or PulseAudio; "
    "install libpulse0, and start one (systemctl --user start pipewire-pulse)"
)


def findings() -> Iterator[Finding]:
    if sys.platform == "linux" and priority.may_run_realtime():
        yield Finding("real-time priority", "allowed")
    elif sys.platform == "linux":
        yield Finding("real-time priority", "not allowed", "warning", _MEND_PRIORITY)
    if client := connect():
        yield Finding("sound server", anonymous(client.version()))
        yield from _desktop_route(client)
    elif sys.platform == "linux":
        yield Finding("sound server", "none answers", "warning", _MEND_SERVER)
    try:
        version = portaudio.sounddevice_module().get_portaudio_version()[1]
    except DeviceError as error:
        yield Finding("portaudio", "does not load", "warning", anonymous(str(error)))
        return
    yield Finding("portaudio", version.partition(",")[0].removeprefix("PortAudio "))
    devices, server = list_all_devices(client)
    if server and (served := next((device for device in devices if device.id), None)):
        try:
            server.resolve(served, "output")
        except DeviceError as error:
            yield Finding("alsa plug-in", "not found", "warning", str(error).rpartition("; ")[2])
        else:
            yield Finding("alsa plug-in", "pipewire" if server.has_pipewire_plugin else "pulse")
    yield from _devices(devices)


def _desktop_route(client: PulseClient) -> Iterator[Finding]:
    """Reports the route that --system and --virtual-mic would take."""
    if not client.state().pipewire:
        yield Finding("desktop route", "PulseAudio")
        return
    try:
        version = Core().version
    except PipeWireUnavailable as error:
        remedy = (
            f"{error}, which costs over 100 ms of delay; install libpipewire-0.3-0 "
            "(pipewire-libs on Fedora), and use a Python that finds the system's libraries"
        )
        yield Finding("desktop route", "PulseAudio", "warning", anonymous(remedy))
    else:
        yield Finding("desktop route", f"PipeWire node, with libpipewire {version}")
    if version := client.session_manager():
        yield Finding("session manager", anonymous(version))
    else:
        why = "without one, PipeWire joins no program to a device"
        remedy = f"{why}; systemctl --user start wireplumber"
        yield Finding("session manager", "none runs", "warning", remedy)


def _devices(devices: Sequence[Device]) -> Iterator[Finding]:
    for device in devices:
        ends = (
            f"{device.channels(direction)} {direction.removesuffix('put')}"
            + (" (default)" if device == default_device(devices, direction) else "")
            for direction in ("input", "output")
            if device.channels(direction)
        )
        about = ", ".join([device.host_api, *ends, f"{device.rate} Hz"])
        yield Finding(f"device {device.index}", f"{public_name(device)}: {about}")
    if not any(device.outputs for device in devices):
        remedy = "connect one, or start the sound server; files and --output null work without"
        yield Finding("output device", "none", "warning", remedy)


def public_name(device: Device) -> str:
    """Names a device without its id, which may hold a serial, or a name that its owner chose."""
    if device.id.startswith(("bluez", "raop", "tunnel")):
        return "a Bluetooth device" if device.id.startswith("bluez") else "a network device"
    return anonymous(device.title.removesuffix(f" ({device.id})"))
