"""macOS and Windows have no virtual devices of their own, so a driver has to supply one."""

import dataclasses
import sys
import threading
from collections.abc import Sequence

from rtdsp.errors import DeviceError
from rtdsp.live.devices import Device, Direction, default_device, find_device
from rtdsp.live.protocol.messages import Request
from rtdsp.live.supervision import audio_process
from rtdsp.live.supervision.route import Route, Router
from rtdsp.text import quoted

# How the two ends of each driver's names begin: where we hear it, and where we play into it.
_ENDS: dict[Direction, tuple[str, ...]] = {
    "input": ("BlackHole", "CABLE Output", "VB-Cable"),
    "output": ("BlackHole", "CABLE Input", "CABLE In ", "VB-Cable"),
}
# Windows lists these beside the devices. They lead to the default, which may be the cable.
_STAND_INS = ("Microsoft Sound Mapper", "Primary Sound")


class Cable(Router):
    def route(self, request: Request, cancel: threading.Event) -> Route:
        return through_cable(request, audio_process.list_devices(), sys.platform)


def through_cable(request: Request, devices: Sequence[Device], platform: str) -> Route:
    heard, fed = _cable(devices, "input", platform), _cable(devices, "output", platform)
    if request.desktop == "microphone":
        source = None if request.play else _real(devices, request.input, "input", fed)
        advice = f"choose {quoted(heard.name)} as the microphone in the other program"
        return Route(dataclasses.replace(request, input=source, output=fed), notice=advice)
    output = _real(devices, request.output, "output", heard)
    routed = dataclasses.replace(request, input=heard, output=output)
    advice = f"choose {quoted(fed.name)} as the computer's output while rtdsp runs"
    return Route(routed, output.name, output.name, advice)


def _is_cable(device: Device, direction: Direction) -> bool:
    return device.name.startswith(_ENDS[direction]) and device.channels(direction) > 0


def _cable(devices: Sequence[Device], direction: Direction, platform: str) -> Device:
    found = [device for device in devices if _is_cable(device, direction)]
    if not found:
        driver = (
            "BlackHole (brew install blackhole-2ch)"
            if platform == "darwin"
            else "VB-Cable (vb-audio.com/Cable)"
        )
        raise DeviceError(f"this needs a virtual audio device; install {driver}, and try again")
    return max(found, key=lambda device: "WASAPI" in device.host_api)


def _real(
    devices: Sequence[Device],
    choice: Device | str | int | None,
    direction: Direction,
    cable: Device,
) -> Device:
    """The default, unless that is the cable by now."""
    if choice is not None:
        device = find_device(devices, choice, direction)
        if _is_cable(device, direction):
            raise DeviceError(f"{quoted(device.label)} is the virtual device, and would howl")
        return device
    real = [
        device
        for device in devices
        if device.host_api == cable.host_api and device.channels(direction)
        if not (_is_cable(device, direction) or device.name.startswith(_STAND_INS))
    ]
    if not real:
        raise DeviceError(f"there is no {direction} device but the virtual one; connect one")
    # Windows cuts names short under some of its host APIs.
    usual = default_device(devices, direction)
    return next(
        (device for device in real if usual and device.name.startswith(usual.name)), real[0]
    )
