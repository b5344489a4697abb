"""The two kinds of stream whose callback runs on a thread of ours, and not on PortAudio's."""

import ctypes
import threading
import time
from typing import Any

import numpy as np

from rtdsp.engine.layout.stream import CallbackState, Pump
from rtdsp.engine.native.library import library
from rtdsp.engine.native.struct import zeros
from rtdsp.errors import DeviceError
from rtdsp.live.audio import priority
from rtdsp.live.audio.backend import Notify
from rtdsp.live.audio.portaudio import library as portaudio

_NULL_BLOCK = 128
# With no hardware waiting, a late block is simply caught up, unless it is later than this.
NULL_BUFFER_SECONDS = 0.25
# A failure is reported this late, since the server is likely to say first which device has gone.
_REPORT_DELAY_SECONDS = 0.3


class NullStream:
    """The device `null`: a timer that drives the real callback, and discards its output."""

    latencies, realtime, block = (0.0,), False, 0

    def __init__(self, state: CallbackState, rate: int, block: int | None) -> None:
        self._state, self._rate, self._block = state, rate, block or _NULL_BLOCK
        self._closing = threading.Event()

    def start(self) -> None:
        threading.Thread(target=self._run, daemon=True).start()

    def close(self) -> None:
        self._closing.set()

    def _run(self) -> None:
        callback, state = library()["callback"], self._state
        output = np.empty((self._block, state.output_channels), dtype=np.float32)
        arguments = None, output.ctypes.data, self._block, None, 0, state.address
        due = time.monotonic()
        while not self._closing.is_set():
            callback(*arguments)
            now = time.monotonic()
            due = (due if now - due < NULL_BUFFER_SECONDS else now) + self._block / self._rate
            if due > now:
                time.sleep(due - now)


class BlockingDuplexStream:
    """A duplex stream for ALSA's pipewire plug-in, made of two of PortAudio's blocking streams.

    A compiled loop reads the first of `ends`, runs the callback, and writes the second, which it
    keeps `prefill` frames ahead.
    """

    def __init__(
        self, ends: tuple[Any, Any], state: CallbackState, prefill: int, notify: Notify
    ) -> None:
        self._ends, self._prefill, self._notify = ends, prefill, notify
        (source, target), addresses = ends, portaudio.blocking_addresses(*ends)
        self.block = block = source.blocksize
        self._pump = Pump(ctypes.pointer(state), *addresses, block)
        self._pump.input_block = zeros(block * source.channels, np.float32)
        self._pump.output_block = zeros(block * target.channels, np.float32)
        self._pump.silence = zeros(block * target.channels, np.float32)
        self.latencies = (block / source.samplerate,) * 2
        self.realtime = priority.may_run_realtime()

    def start(self) -> None:
        with portaudio.as_device_error("the sound server's devices"), priority.realtime_priority():
            for end in self._ends:
                end.start()
            self._pump.capacity = self._ends[1].write_available
            self._pump.prefill = min(self._prefill, self._pump.capacity // 2)
            threading.Thread(target=self._run, daemon=True).start()

    def close(self) -> None:
        """The loop cannot be woken while it waits for input, so it ends with the process."""

    def _run(self) -> None:
        code = library()["run_pump"](self._pump.address)
        time.sleep(_REPORT_DELAY_SECONDS)
        self._notify(DeviceError(f"the sound server's stream has failed (PortAudio {code})"))
