"""Streams for ALSA's pipewire plug-in, made of PortAudio's blocking ones."""

import ctypes
import threading
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from rtdsp.engine.layout.stream import CallbackState, Pump
from rtdsp.engine.native.library import library
from rtdsp.engine.native.struct import zeros
from rtdsp.errors import DeviceError, Error
from rtdsp.live.audio import priority
from rtdsp.live.audio.portaudio import library as portaudio
from rtdsp.live.devices import Device, Direction
from rtdsp.text import quoted

# Room for the longest cycle of PipeWire, and for a slow waking. Unfilled, it is no delay.
_ROOM_SECONDS = 1.0
_BETTER_REASON_SECONDS = 0.3  # the server is most likely about to say which device has gone
_FUNCTIONS = "ReadStream", "WriteStream", "GetStreamReadAvailable", "GetStreamWriteAvailable"


def open_blocking(
    device: Device, direction: Direction, channels: int, rate: int, block: int
) -> Any:
    sounddevice = portaudio.sounddevice_module()
    kind = sounddevice.RawInputStream if direction == "input" else sounddevice.RawOutputStream
    periods = min(max(3, round(_ROOM_SECONDS * rate / block)), 512)
    portaudio.set_periods(periods)
    with portaudio.explained(quoted(device.label)):
        return kind(rate, block, device.index, channels, "float32", (periods - 1) * block / rate)


class PumpedStream:
    """One thread takes the callback from the first of `ends` to the second; see kernels/pump.py."""

    def __init__(
        self,
        ends: tuple[Any, Any],
        state: CallbackState,
        cushion: int,
        report: Callable[[Error], None],
    ) -> None:
        self._ends, self._cushion, self._report = ends, cushion, report
        (source, target), sounddevice = ends, portaudio.sounddevice_module()
        functions = (getattr(sounddevice._lib, f"Pa_{name}") for name in _FUNCTIONS)
        pointers = source._ptr, target._ptr, *functions
        addresses = (int(sounddevice._ffi.cast("intptr_t", pointer)) for pointer in pointers)
        self.block = block = source.blocksize
        self._pump = Pump(ctypes.pointer(state), *addresses, block)
        self._pump.input_block = zeros(block * source.channels, np.float32)
        self._pump.output_block = zeros(block * target.channels, np.float32)
        self._pump.silence = zeros(block * target.channels, np.float32)
        self.latencies = (block / source.samplerate,) * 2
        self.realtime = priority.may_run_realtime()

    def start(self) -> None:
        with portaudio.explained("the sound server's devices"), priority.realtime_priority():
            for end in self._ends:
                end.start()
            self._pump.capacity = self._ends[1].write_available
            self._pump.prefill = min(self._cushion, self._pump.capacity // 2)
            threading.Thread(target=self._run, daemon=True).start()

    def close(self) -> None:
        """A pump that waits for input cannot be woken, so its streams go with the process."""
        portaudio.abandon()

    def _run(self) -> None:
        code = library()["pump"](self._pump.address)
        time.sleep(_BETTER_REASON_SECONDS)
        self._report(DeviceError(f"the sound server's stream has failed (PortAudio {code})"))
