"""PortAudio, the sound server and the devices. No stream is started."""

import sys
from collections.abc import Iterator, Sequence

from rtdsp.doctor.finding import Finding
from rtdsp.doctor.privacy import anonymous
from rtdsp.errors import DeviceError
from rtdsp.live.audio import priority
from rtdsp.live.audio.pipewire.library import Core
from rtdsp.live.audio.portaudio import library as portaudio
from rtdsp.live.audio.portaudio.negotiate import survey
from rtdsp.live.devices import Device, default_device
from rtdsp.live.protocol.messages import NoNativeRoute
from rtdsp.live.sound_server.client import SoundServerClient, connect


def findings() -> Iterator[Finding]:
    if sys.platform == "linux":
        yield _realtime()
    if (client := connect()) or sys.platform == "linux":
        yield _server(client)
    if client:
        yield from _desktop_route(client)
    try:
        version = portaudio.sounddevice_module().get_portaudio_version()[1]
    except DeviceError as error:
        yield Finding("portaudio", "does not load", "warning", anonymous(str(error)))
        return
    yield Finding("portaudio", version.partition(",")[0].removeprefix("PortAudio "))
    devices, server = survey(client)
    if server and (served := next((device for device in devices if device.id), None)):
        try:
            server.resolve(served, "output")
        except DeviceError as error:
            yield Finding("alsa plug-in", "not found", "warning", str(error).rpartition("; ")[2])
        else:
            yield Finding("alsa plug-in", "pipewire" if server.native else "pulse")
    yield from _devices(devices)


def _realtime() -> Finding:
    if priority.may_run_realtime():
        return Finding("real-time priority", "allowed")
    remedy = (
        "for fewer dropouts, join a group that has an rtprio limit in /etc/security/limits.d, "
        "usually audio or pipewire, and log in again"
    )
    return Finding("real-time priority", "not allowed", "warning", remedy)


def _server(client: SoundServerClient | None) -> Finding:
    if client:
        return Finding("sound server", anonymous(client.version()))
    remedy = (
        "--system and --virtual-mic need PipeWire with pipewire-pulse, or PulseAudio; "
        "install libpulse0, and start one (systemctl --user start pipewire-pulse)"
    )
    return Finding("sound server", "none answers", "warning", remedy)


def _desktop_route(client: SoundServerClient) -> Iterator[Finding]:
    """The way that --system and --virtual-mic would take."""
    if not client.scene().pipewire:
        yield Finding("desktop route", "PulseAudio")
        return
    try:
        version = Core().version
    except NoNativeRoute as error:
        remedy = (
            f"{error}, which costs over 100 ms of delay; install libpipewire-0.3-0 "
            "(pipewire-libs on Fedora), and use a Python that finds the system's libraries"
        )
        yield Finding("desktop route", "PulseAudio", "warning", anonymous(remedy))
    else:
        yield Finding("desktop route", f"PipeWire node, with libpipewire {version}")
    yield _session_manager(client)


def _session_manager(client: SoundServerClient) -> Finding:
    if version := client.session_manager():
        return Finding("session manager", anonymous(version))
    remedy = (
        "without one, PipeWire joins no program to a device; systemctl --user start wireplumber"
    )
    return Finding("session manager", "none runs", "warning", remedy)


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
    """A server's id holds a serial number or an address, and people name their own headphones."""
    if device.id.startswith(("bluez", "raop", "tunnel")):
        return "a Bluetooth device" if device.id.startswith("bluez") else "a network device"
    return anonymous(device.title.removesuffix(f" ({device.id})"))
