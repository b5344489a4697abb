"""PortAudio, through sounddevice, with compiled callbacks.

Only this module uses sounddevice's private names: `_StreamBase`, `_ffi`, `_lib`, `_libname` and a
stream's `_ptr`. None has a public equivalent, and tests/dependencies/test_sounddevice.py has each.
"""

import contextlib
import ctypes.util
import math
import os
import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, TypeAlias

from rtdsp.errors import DeviceError
from rtdsp.live.audio.priority import realtime_priority, realtime_when
from rtdsp.live.devices import WASAPI, Device, Direction, with_twins_numbered
from rtdsp.live.protocol.messages import Request
from rtdsp.text import quoted

if TYPE_CHECKING:  # The doctor imports this module, and must not need the engine.
    from rtdsp.engine.native.struct import Struct

Ends: TypeAlias = dict[Direction, tuple[Device, int]]

_DEFAULT_PERIODS = 4  # PortAudio's own default
_JACK_NO_START_SERVER = 1
# A blocking stream's buffer has room for PipeWire's longest cycle, and for a slow wake-up. Room
# that is not filled adds no latency.
_BLOCKING_BUFFER_SECONDS = 1.0
# PortAudio goes on calling a stream that Python has dropped, so each open one is owned here.
_open: set["NativeStream"] = set()


def sounddevice_module() -> Any:
    # Merely listing ALSA's devices would otherwise start a JACK server.
    os.environ.setdefault("JACK_NO_START_SERVER", "1")
    try:
        import sounddevice
    except (OSError, ImportError):
        raise DeviceError(
            "live audio needs the PortAudio library, which is not installed; it is "
            "libportaudio2 on Debian and Ubuntu, and portaudio on Fedora and Arch"
        ) from None
    except Exception as error:  # This is a PortAudioError, but the failed import cannot name it.
        raise DeviceError(f"PortAudio did not start: {error}") from None
    return sounddevice


def terminate() -> None:
    """Shuts PortAudio down. JACK stalls its other clients over one that exits without this."""
    if sounddevice := sys.modules.get("sounddevice"):
        sounddevice._lib.Pa_Terminate()


def list_devices() -> list[Device]:
    sounddevice = sounddevice_module()
    apis = sounddevice.query_hostapis()
    # PortAudio's default host API on Windows is MME, which buffers about 90 ms each way.
    # On a machine that runs JACK alone, the default has no devices.
    preferred = [api for api in apis if api["name"] == WASAPI]
    preferred += [apis[sounddevice.default.hostapi], *apis] if apis else []
    default_input, default_output = (
        next((api[key] for api in preferred if api[key] >= 0), None)
        for key in ("default_input_device", "default_output_device")
    )
    devices = [
        Device(
            index,
            found["name"],
            apis[found["hostapi"]]["name"],
            found["max_input_channels"],
            found["max_output_channels"],
            round(found["default_samplerate"]),
            index == default_input,
            index == default_output,
        )
        for index, found in enumerate(sounddevice.query_devices())
    ]
    return with_twins_numbered(devices)


def supports_rate(device: Device, direction: Direction, rate: int) -> bool:
    if device.index is None or device.id:
        return True
    sounddevice = sounddevice_module()
    check = getattr(sounddevice, f"check_{direction}_settings")
    try:
        check(device.index, min(2, device.channels(direction)), "float32", samplerate=rate)
    except sounddevice.PortAudioError:
        return rate == device.rate  # The device may only be busy, which opening it will report.
    return True


class NativeStream:
    """A stream whose callback is compiled code, at the address `callback`.

    `ends` gives the device and channel count of the input, the output, or both in that order.
    The callback works on `state`, which the stream keeps alive until it has closed.
    """

    def __init__(
        self, ends: Ends, rate: int, request: Request, callback: int, state: "Struct"
    ) -> None:
        sounddevice, self._state = sounddevice_module(), state
        self._names = " and ".join(dict.fromkeys(quoted(d.label) for d, _ in ends.values()))
        devices = [device.index for device, _ in ends.values()]
        channels = [count for _, count in ends.values()]
        buffers = [_suggested_latency(device, request) for device, _ in ends.values()]
        extras = [_host_settings(device) for device, _ in ends.values()]
        duplex = len(ends) == 2
        block = self.block = request.block or 0
        # Given any block size, even JACK's own, PortAudio adds a block of delay.
        if block and duplex and ends["output"][0].is_jack and block == _jack_period():
            block = 0
        if sys.platform == "linux":
            on_server = block and all(device.id for device, _ in ends.values())
            # With one period too few for the buffer, PortAudio doubles their length.
            blocks = math.ceil(float(buffers[0]) * rate / block) if on_server else None
            _set_periods(_DEFAULT_PERIODS if blocks is None else blocks + 1)
        self._spins_at_first = "input" in ends and _is_plug_in(ends["input"][0])
        # A plug-in's own threads start here. They must outrank the callback's thread.
        with as_device_error(self._names), realtime_priority(highest=True) as self.realtime:
            # sounddevice documents this class, under "Expert Mode", for C callbacks.
            self._stream = sounddevice._StreamBase(
                "duplex" if duplex else next(iter(ends)),
                samplerate=rate,
                blocksize=block,
                device=devices if duplex else devices[0],
                channels=channels if duplex else channels[0],
                dtype="float32",
                latency=buffers if duplex else buffers[0],
                extra_settings=extras if duplex else extras[0],
                callback=callback,
                userdata=sounddevice._ffi.cast("void *", state.address),
            )
        _open.add(self)
        latency = self._stream.latency
        # On JACK, PortAudio takes a period off in unsigned arithmetic, which can wrap round.
        claimed = latency if duplex else (latency,)
        self.latencies = tuple(s if s * rate < 2**31 else 0.0 for s in map(float, claimed))

    def start(self) -> None:
        # Until its first samples come, an input of the pulse plug-in spins. At real-time priority
        # that would starve the server that is to send them, and the desktop with it.
        later, stream = self._spins_at_first and self.realtime, self._stream
        raised = realtime_when(lambda: stream.cpu_load > 0) if later else realtime_priority()
        with as_device_error(self._names), raised:
            stream.start()

    def pause(self) -> None:
        """Stops the stream until the next `start`, and drops what the device has buffered."""
        with as_device_error(self._names):
            self._stream.abort(ignore_errors=False)

    def close(self) -> None:
        self._stream.close()
        _open.discard(self)


def open_blocking(
    device: Device, direction: Direction, channels: int, rate: int, block: int
) -> Any:
    """Opens a stream that has no callback, and is read or written."""
    sounddevice = sounddevice_module()
    kind = sounddevice.RawInputStream if direction == "input" else sounddevice.RawOutputStream
    periods = min(max(3, round(_BLOCKING_BUFFER_SECONDS * rate / block)), 512)
    _set_periods(periods)
    with as_device_error(quoted(device.label)):
        return kind(rate, block, device.index, channels, "float32", (periods - 1) * block / rate)


def blocking_addresses(reader: Any, writer: Any) -> list[int]:
    """Returns the addresses of two blocking streams, and of the four functions to use on them."""
    sounddevice = sounddevice_module()
    names = "ReadStream", "WriteStream", "GetStreamReadAvailable", "GetStreamWriteAvailable"
    pointers = reader._ptr, writer._ptr, *(getattr(sounddevice._lib, f"Pa_{n}") for n in names)
    return [int(sounddevice._ffi.cast("intptr_t", pointer)) for pointer in pointers]


@contextlib.contextmanager
def as_device_error(names: str) -> Iterator[None]:
    try:
        yield
    except sounddevice_module().PortAudioError as error:
        reason = str(error).rpartition("_StreamBase: ")[2]
        raise DeviceError(
            f"cannot open {names}: {reason}; "
            "close other programs that use it, or choose another device"
        ) from None


def _host_settings(device: Device) -> Any:
    """Unless it may convert, WASAPI takes only the rate and channel count of the system's mixer."""
    if device.host_api == WASAPI:
        return sounddevice_module().WasapiSettings(auto_convert=True)
    return None


def _suggested_latency(device: Device, request: Request) -> float | str:
    """Returns the latency to suggest to PortAudio: seconds, or the device's own "low" or "high"."""
    if request.buffer_ms:
        return request.buffer_ms / 1000
    # ALSA quotes the same "low" for a sound server as for a card, and PulseAudio cannot keep it.
    return "high" if _is_plug_in(device) else "low"


def _is_plug_in(device: Device) -> bool:
    return bool(device.id) or (device.host_api == "ALSA" and "(hw:" not in device.name)


def _set_periods(count: int) -> None:
    """Sets the periods in the next ALSA stream's buffer. A server paces itself by their length."""
    ctypes.CDLL(sounddevice_module()._libname).PaAlsa_SetNumPeriods(max(count, 2))


def _jack_period() -> int | None:
    """Asks the JACK server for its period, which PortAudio does not tell."""
    if (name := ctypes.util.find_library("jack")) is None:
        return None
    jack = ctypes.CDLL(name)
    jack.jack_client_open.restype = ctypes.c_void_p
    client = ctypes.c_void_p(jack.jack_client_open(b"rtdsp", _JACK_NO_START_SERVER, None))
    if not client:
        return None
    try:
        return int(jack.jack_get_buffer_size(client))
    finally:
        jack.jack_client_close(client)
