"""Chooses the devices and the rates."""

import time

from rtdsp.errors import DeviceError
from rtdsp.live.audio.portaudio import library as portaudio
from rtdsp.live.audio.portaudio.server_devices import ServerDevices, is_remixed
from rtdsp.live.devices import NULL, WASAPI, Device, Direction, default_device, find_device, is_null
from rtdsp.live.protocol.messages import Offer, Request
from rtdsp.live.sound_server.client import SoundServerClient
from rtdsp.live.sound_server.state import Scene
from rtdsp.rates import DEFAULT_RATE
from rtdsp.text import quoted

_PATIENCE_SECONDS = 15


def listens(request: Request) -> bool:
    return request.play is None or request.listen_while_playing


def needs_devices(request: Request) -> bool:
    return not is_null(request.output) or (listens(request) and not is_null(request.input))


def survey(client: SoundServerClient | None) -> tuple[list[Device], ServerDevices | None]:
    """Every device, and those of the sound server if there is one."""
    own = portaudio.list_devices()
    server = ServerDevices(own, client.scene()) if client else None
    return server.devices if server else own, server


def await_devices(client: SoundServerClient, request: Request) -> None:
    """The server tells of their return at once, and at no cost meanwhile."""
    ends: dict[Direction, object] = {"input": request.input, "output": request.output}
    wanted = {side: end.id for side, end in ends.items() if isinstance(end, Device) and end.id}
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while (left := deadline - time.monotonic()) > 0:
        endpoints = client.scene().endpoints
        if all(name in endpoints[direction] for direction, name in wanted.items()):
            return
        client.wait(left)


def negotiate(request: Request, devices: list[Device], server: ServerDevices | None) -> Offer:
    input_choice, output_choice, notices = request.input, request.output, []
    if not listens(request) and input_choice is not None and not is_null(input_choice):
        notices.append("the input is not opened, since a file plays in its place")
    # Whoever asks for null at one end of a machine with no devices means both.
    if listens(request) and input_choice is None and is_null(output_choice):
        input_choice = default_device(devices, "input") or NULL
    if output_choice is None and is_null(input_choice):
        output_choice = default_device(devices, "output") or NULL
    source = find_device(devices, input_choice, "input") if listens(request) else None
    output = find_device(devices, output_choice, "output")
    if server:
        source, output = (
            source and server.resolve(source, "input"),
            server.resolve(output, "output"),
        )
        # A measurement hears itself on purpose, and plays none of that.
        if source and not request.listen_while_playing:
            refuse_loop(server.scene, source, output)
        if request.desktop and not server.scene.pipewire and is_remixed(output):
            notices.append(
                f"PulseAudio remixes the layout of {quoted(output.label)}, "
                "which plays its left and right up to 4 dB too quietly"
            )

    shared = source if source and (output == NULL or _together(source, output)) else NULL
    rate = _rate(request, shared, output, notices)
    input_rate = rate
    if source and source != shared and not portaudio.takes_rate(source, "input", rate):
        input_rate = source.rate
        notices.append(f"{quoted(source.label)} runs at {input_rate} Hz, resampled to {rate} Hz")
    one_clock = bool(source and _one_clock(request, source, output, server))
    return Offer(source, output, rate, input_rate, 0, tuple(notices), one_clock)


def refuse_loop(scene: Scene, source: Device, output: Device) -> None:
    if scene.feeds(output.id, source.id):
        raise DeviceError(
            f"{quoted(source.label)} hears {quoted(output.label)}, so the sound would go round and "
            "howl; connect a microphone, choose other devices, or use --system for what is played"
        )


def _rate(request: Request, source: Device, output: Device, notices: list[str]) -> int:
    """`source` is the input if it has to run at that rate too."""
    rate = request.rate or DEFAULT_RATE
    leader = source if output == NULL else output
    if leader.id and not request.rate and leader.rate != rate:
        notices.append(
            f"{leader.host_api} runs at {leader.rate} Hz, so the filters are designed for that, "
            "and nothing is resampled"
        )
        return leader.rate
    for device, direction in ((output, "output"), (source, "input")):
        if portaudio.takes_rate(device, direction, rate):  # type: ignore[arg-type]
            continue
        if request.rate and device.host_api == WASAPI:
            notices.append(
                f"Windows resamples {quoted(device.label)}, whose rate is {device.rate} Hz"
            )
            continue
        refusal = f"{quoted(device.label)} does not run at {rate} Hz"
        if request.rate:
            raise DeviceError(f"{refusal}; use --rate {device.rate}, or leave the rate open")
        rate = device.rate
        notices.append(f"{refusal}, so the filters are designed for its {rate} Hz")
    return rate


def _together(source: Device, output: Device) -> bool:
    """Whether one duplex stream serves both: all of a JACK server's ports share its clock."""
    return source == output or (source.is_jack and output.is_jack)


def grouped(request: Request, server: ServerDevices) -> bool:
    """Whether PipeWire is to run both ends on one clock.

    A change of clock can stall a remapped source for good, and a virtual microphone that is not
    a node of our own is one. Through the pulse plug-in it has stalled inputs too.
    """
    return server.native and not request.desktop


def _one_clock(
    request: Request, source: Device, output: Device, server: ServerDevices | None
) -> bool:
    if not (server and source.id and output.id):
        return _together(source, output)
    scene = server.scene
    ends = scene.endpoints["input"][source.id], scene.endpoints["output"][output.id]
    return grouped(request, server) or scene.clock(ends[0]) == scene.clock(ends[1])
