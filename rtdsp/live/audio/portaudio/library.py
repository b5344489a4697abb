"""PortAudio, through sounddevice, with native callbacks."""

from __future__ import annotations

import contextlib
import ctypes
import math
import os
import sys
import threading
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from rtdsp.errors import DeviceError
from rtdsp.live.audio.portaudio.jack_period import jack_period
from rtdsp.live.audio.priority import realtime_once, realtime_priority
from rtdsp.live.devices import WASAPI, Device, Direction, with_twins_numbered
from rtdsp.live.protocol.messages import Request
from rtdsp.text import quoted

if TYPE_CHECKING:
    from rtdsp.engine.native.struct import Struct

_USUAL_PERIODS = 4  # PortAudio's own
# PortAudio goes on calling a stream that Python has dropped, so each open one is owned here.
_open: set[NativeStream] = set()
_abandoned = threading.Event()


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
    except Exception as error:  # PortAudioError, which cannot be named if the import fails
        raise DeviceError(f"PortAudio did not start: {error}") from None
    return sounddevice


def leave() -> None:
    """A JACK server stalls its other clients over one that vanishes without a word."""
    if not _abandoned.is_set() and (sounddevice := sys.modules.get("sounddevice")):
        sounddevice._terminate()


def abandon() -> None:
    """A thread may still be inside PortAudio, which must then not be shut down under it."""
    _abandoned.set()


def list_devices() -> list[Device]:
    sounddevice = sounddevice_module()
    apis = sounddevice.query_hostapis()
    # PortAudio's own choice on Windows is MME, which holds about 90 ms each way.
    # On a machine that runs JACK alone, its choice has no devices.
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


def takes_rate(device: Device, direction: Direction, rate: int) -> bool:
    if device.index is None or device.id:
        return True
    sounddevice = sounddevice_module()
    check = getattr(sounddevice, f"check_{direction}_settings")
    try:
        check(device.index, min(2, device.channels(direction)), "float32", samplerate=rate)
    except sounddevice.PortAudioError:
        return rate == device.rate  # it may only be busy, which opening it will say
    return True


class NativeStream:
    """`ends` gives the device and channel count of the input, the output, or both in that order.

    The compiled `callback` works on `state`, which the stream holds until it has closed.
    """

    def __init__(
        self,
        ends: dict[Direction, tuple[Device, int]],
        rate: int,
        request: Request,
        callback: int,
        state: Struct,
    ) -> None:
        sounddevice, self._state = sounddevice_module(), state
        self._names = " and ".join(dict.fromkeys(quoted(d.label) for d, _ in ends.values()))
        devices = [device.index for device, _ in ends.values()]
        channels = [count for _, count in ends.values()]
        buffers = [_buffer(device, request) for device, _ in ends.values()]
        extras = [_host_settings(device) for device, _ in ends.values()]
        duplex = len(ends) == 2
        block = self.block = request.block or 0
        # Given any size at all, even JACK's own, PortAudio puts a block of delay in between.
        if block and duplex and ends["output"][0].is_jack and block == jack_period():
            block = 0
        if sys.platform == "linux":
            served = block and all(device.id for device, _ in ends.values())
            # With one period too few for the buffer, PortAudio doubles their length.
            periods = 1 + math.ceil(float(buffers[0]) * rate / block) if served else _USUAL_PERIODS
            set_periods(periods)
        self._spins_at_first = "input" in ends and _is_plug_in(ends["input"][0])
        # A plug-in's own threads start here, and the callback's must never keep them waiting.
        with explained(self._names), realtime_priority(foremost=True) as self.realtime:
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
        later = self._spins_at_first and self.realtime
        raised = realtime_once(lambda: self._stream.cpu_load > 0) if later else realtime_priority()
        with explained(self._names), raised:
            self._stream.start()

    def pause(self) -> None:
        """Until `start`. What the device still holds is dropped."""
        with explained(self._names):
            self._stream.abort(ignore_errors=False)

    def close(self) -> None:
        self._stream.close()
        _open.discard(self)


@contextlib.contextmanager
def explained(names: str) -> Iterator[None]:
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


def _buffer(device: Device, request: Request) -> float | str:
    """PortAudio's suggested latency: seconds, or the device's own "low" or "high"."""
    if request.buffer_ms:
        return request.buffer_ms / 1000
    # ALSA quotes the same "low" for a sound server as for a card, and PulseAudio cannot keep it.
    return "high" if _is_plug_in(device) else "low"


def _is_plug_in(device: Device) -> bool:
    return bool(device.id) or (device.host_api == "ALSA" and "(hw:" not in device.name)


def set_periods(count: int) -> None:
    """Of the next ALSA stream's buffer. A sound server takes its pace from their length."""
    ctypes.CDLL(sounddevice_module()._libname).PaAlsa_SetNumPeriods(max(count, 2))
