"""Turns a request into an offer: it chooses the devices and their sample rates."""

import time

from rtdsp.errors import DeviceError
from rtdsp.live.audio.portaudio import library as portaudio
from rtdsp.live.audio.portaudio.server_devices import ServerDevices, is_remixed
from rtdsp.live.devices import NULL, WASAPI, Device, Direction, default_device, find_device, is_null
from rtdsp.live.protocol.messages import Offer, Request
from rtdsp.live.sound_server.client import PulseClient
from rtdsp.live.sound_server.state import ServerState
from rtdsp.rates import DEFAULT_RATE
from rtdsp.text import quoted

_DEVICE_WAIT_SECONDS = 15


def list_all_devices(client: PulseClient | None) -> tuple[list[Device], ServerDevices | None]:
    """Returns every device, and apart from that the sound server's, if there is a server."""
    own = portaudio.list_devices()
    server = ServerDevices(own, client.state()) if client else None
    return server.devices if server else own, server


def await_devices(client: PulseClient, request: Request) -> None:
    """Waits a while for the request's devices. The server's events make that prompt and free."""
    ends: dict[Direction, object] = {"input": request.input, "output": request.output}
    wanted = {side: end.id for side, end in ends.items() if isinstance(end, Device) and end.id}
    deadline = time.monotonic() + _DEVICE_WAIT_SECONDS
    while (left := deadline - time.monotonic()) > 0:
        endpoints = client.state().endpoints
        if all(name in endpoints[direction] for direction, name in wanted.items()):
            return
        client.wait(left)


def negotiate(request: Request, devices: list[Device], server: ServerDevices | None) -> Offer:
    input_choice, output_choice, notices = request.input, request.output, []
    if not request.opens_input and input_choice is not None and not is_null(input_choice):
        notices.append("the input is not opened, since a file plays in its place")
    # On a machine with no devices, null at one end means null at both.
    if request.opens_input and input_choice is None and is_null(output_choice):
        input_choice = default_device(devices, "input") or NULL
    if output_choice is None and is_null(input_choice):
        output_choice = default_device(devices, "output") or NULL
    source = find_device(devices, input_choice, "input") if request.opens_input else None
    output = find_device(devices, output_choice, "output")
    if server:
        source = source and server.resolve(source, "input")
        output = server.resolve(output, "output")
        # A measurement records its own output on purpose, and never plays that back.
        if source and not request.listen_while_playing:
            refuse_loop(server.state, source, output)
        if request.desktop and not server.state.pipewire and is_remixed(output):
            notices.append(
                f"PulseAudio remixes the layout of {quoted(output.label)}, "
                "which plays its left and right up to 4 dB too quietly"
            )

    shared = source if source and (output == NULL or _is_duplex(source, output)) else NULL
    rate = _rate(request, shared, output, notices)
    input_rate = rate
    if source and source != shared and not portaudio.supports_rate(source, "input", rate):
        input_rate = source.rate
        notices.append(f"{quoted(source.label)} runs at {input_rate} Hz, resampled to {rate} Hz")
    one_clock = bool(source and _one_clock(request, source, output, server))
    return Offer(source, output, rate, input_rate, 0, tuple(notices), one_clock)


def refuse_loop(state: ServerState, source: Device, output: Device) -> None:
    if state.feeds(output.id, source.id):
        raise DeviceError(
            f"{quoted(source.label)} hears {quoted(output.label)}, so the sound would go round and "
            "howl; connect a microphone, choose other devices, or use --system for what is played"
        )


def _rate(request: Request, source: Device, output: Device, notices: list[str]) -> int:
    """Chooses the stream's rate. `source` is the input if it must share that, and else NULL."""
    rate = request.rate or DEFAULT_RATE
    master = source if output == NULL else output
    if master.id and not request.rate and master.rate != rate:
        notices.append(
            f"{master.host_api} runs at {master.rate} Hz, so the filters are designed for that, "
            "and nothing is resampled"
        )
        return master.rate
    for device, direction in ((output, "output"), (source, "input")):
        if portaudio.supports_rate(device, direction, rate):  # type: ignore[arg-type]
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


def _is_duplex(source: Device, output: Device) -> bool:
    """Whether one duplex stream serves both: all of a JACK server's ports share its clock."""
    return source == output or (source.is_jack and output.is_jack)


def uses_node_group(request: Request, server: ServerDevices) -> bool:
    """Whether PipeWire is to run both ends on one clock.

    Grouping changes a device's clock, which can stall a remapped source for good, and our virtual
    microphone is one on this route. Through the pulse plug-in, it has stalled other inputs too.
    """
    return server.has_pipewire_plugin and not request.desktop


def _one_clock(
    request: Request, source: Device, output: Device, server: ServerDevices | None
) -> bool:
    if not (server and source.id and output.id):
        return _is_duplex(source, output)
    state = server.state
    ends = state.endpoints["input"][source.id], state.endpoints["output"][output.id]
    return uses_node_group(request, server) or state.clock(ends[0]) == state.clock(ends[1])
