"""Routes through a loopback driver, such as BlackHole or VB-Cable, on macOS and Windows."""

import dataclasses
import sys
import threading
from collections.abc import Sequence

from rtdsp.errors import DeviceError
from rtdsp.live.devices import Device, DeviceChoice, Direction, default_device, find_device
from rtdsp.live.protocol.messages import Request
from rtdsp.live.supervision import audio_process
from rtdsp.live.supervision.route import Route, Router
from rtdsp.text import quoted

# A driver has an input that records whatever is played on its output. Their names start so.
_NAME_PREFIXES: dict[Direction, tuple[str, ...]] = {
    "input": ("BlackHole", "CABLE Output", "VB-Cable"),
    "output": ("BlackHole", "CABLE Input", "CABLE In ", "VB-Cable"),
}
# Windows lists these beside the devices. They lead to the default, which may be the driver.
_DEFAULT_ALIASES = ("Microsoft Sound Mapper", "Primary Sound")
_MAC_DRIVER = "BlackHole (brew install blackhole-2ch)"


class LoopbackDriverRouter(Router):
    def route(self, request: Request, cancel: threading.Event) -> Route:
        return route_through_driver(request, audio_process.list_devices(), sys.platform)


def route_through_driver(request: Request, devices: Sequence[Device], platform: str) -> Route:
    capture = _find_loopback(devices, "input", platform)
    playback = _find_loopback(devices, "output", platform)
    if request.desktop == "microphone":
        source = None if request.play else _find_real(devices, request.input, "input", playback)
        advice = f"choose {quoted(capture.name)} as the microphone in the other program"
        return Route(dataclasses.replace(request, input=source, output=playback), notice=advice)
    output = _find_real(devices, request.output, "output", capture)
    routed = dataclasses.replace(request, input=capture, output=output)
    advice = f"choose {quoted(playback.name)} as the computer's output while rtdsp runs"
    return Route(routed, output.name, output.name, advice)


def _is_loopback(device: Device, direction: Direction) -> bool:
    return device.name.startswith(_NAME_PREFIXES[direction]) and device.channels(direction) > 0


def _find_loopback(devices: Sequence[Device], direction: Direction, platform: str) -> Device:
    found = [device for device in devices if _is_loopback(device, direction)]
    if not found:
        driver = _MAC_DRIVER if platform == "darwin" else "VB-Cable (vb-audio.com/Cable)"
        raise DeviceError(f"this needs a virtual audio device; install {driver}, and try again")
    return max(found, key=lambda device: "WASAPI" in device.host_api)


def _find_real(
    devices: Sequence[Device], choice: DeviceChoice, direction: Direction, driver: Device
) -> Device:
    """Finds the real device. Without a `choice` it is the default, unless that is the driver."""
    if choice is not None:
        device = find_device(devices, choice, direction)
        if _is_loopback(device, direction):
            raise DeviceError(f"{quoted(device.label)} is the virtual device, and would howl")
        return device
    real = [
        device
        for device in devices
        if device.host_api == driver.host_api and device.channels(direction)
        if not (_is_loopback(device, direction) or device.name.startswith(_DEFAULT_ALIASES))
    ]
    if not real:
        raise DeviceError(f"there is no {direction} device but the virtual one; connect one")
    # Windows cuts names short under some of its host APIs.
    usual = default_device(devices, direction)
    defaults = (device for device in real if usual and device.name.startswith(usual.name))
    return next(defaults, real[0])
