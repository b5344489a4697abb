"""The pump between two blocking streams that behave as PortAudio's do, a cycle at a time."""

import ctypes
import itertools
import mmap

import numpy as np
import pytest

from rtdsp import Chain
from rtdsp.chain.chain import realize
from rtdsp.engine.layout.stream import DEVICE, Clock, Pump
from rtdsp.engine.native.library import library
from rtdsp.engine.stream import StreamEngine
from rtdsp.engine.telemetry import SHARED_BYTES
from tests.support import RATE, noise

BLOCK, CAPACITY = 512, 64 * 512
UNDERFLOWED, STOPPED = -9980, -9983
TRANSFER = ctypes.CFUNCTYPE(
    ctypes.c_int64, ctypes.c_void_p, ctypes.POINTER(ctypes.c_float), ctypes.c_int64
)
CLOCK = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64, ctypes.POINTER(ctypes.c_int64))
AVAILABLE = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p)


class Server:
    """Before the blocks in `missed`, so many cycles pass over the input. After those in `late`,
    so many pass before the pump gets its turn."""

    def __init__(self, played, missed=(), late=()):
        self.coming = list(enumerate(played.reshape(-1, BLOCK)))
        self.missed, self.late = dict(missed), dict(late)
        self.waiting, self.queued, self.heard = [], [], []
        self.ran_dry = self.to_tell = False

    def run(self):
        engine = StreamEngine(
            realize(Chain(), RATE, 1),
            mmap.mmap(-1, SHARED_BYTES),
            feeds=[(DEVICE, 0)],
            input_channels=1,
            speakers=[0],
        )
        engine.set_audible(True)
        clock = CLOCK(self._time)
        engine.state.clock = Clock(function=ctypes.cast(clock, ctypes.c_void_p).value)
        functions = [TRANSFER(self._read), TRANSFER(self._write)]
        functions += [AVAILABLE(lambda _: BLOCK * len(self.waiting)), AVAILABLE(self._room)]
        addresses = [ctypes.cast(function, ctypes.c_void_p).value for function in functions]
        blocks = np.zeros((3, BLOCK), np.float32)
        self.pump = Pump(ctypes.pointer(engine.state), 0, 0, *addresses, BLOCK, CAPACITY, *blocks)
        self.pump.prefill = BLOCK
        assert library()["run_pump"](self.pump.address) == STOPPED
        self.dropouts = engine.tap.counters.dropouts
        return np.concatenate(self.heard + self.queued)

    def _time(self, _, reading):
        reading[0], reading[1] = 100, round(1e9 * len(self.heard) * BLOCK / RATE)
        return 0

    def _cycle(self):
        self.ran_dry |= bool(self.heard) and not self.queued
        self.heard.append(self.queued.pop(0) if self.queued else np.zeros(BLOCK))
        if self.missed.get(number := self.coming[0][0]):
            self.missed[number] -= 1
        else:
            self.waiting.append(self.coming.pop(0))

    def _read(self, _, samples, frames):
        if not (self.waiting or self.coming):
            return STOPPED
        while not self.waiting:
            self._cycle()
        number, np.ctypeslib.as_array(samples, [frames])[:] = self.waiting.pop(0)
        for _ in range(self.late.get(number, 0)):
            self._cycle()
        return 0

    def _room(self, _):
        self.to_tell, self.ran_dry = self.to_tell or self.ran_dry, False
        return CAPACITY - BLOCK * len(self.queued)

    def _write(self, _, samples, frames):
        """An underflow that only this write meets is told by the next."""
        result, self.to_tell, self.ran_dry = UNDERFLOWED * self.to_tell, self.ran_dry, False
        self.queued.append(np.ctypeslib.as_array(samples, [frames]).copy())
        return result


def silence_then_sound(blocks=100):
    played = (0.1 * noise((20 + blocks) * BLOCK)).astype(np.float32)
    played[: 20 * BLOCK] = 0
    return played


def gaps(heard):
    """In blocks."""
    sounding = np.trim_zeros(heard).reshape(-1, BLOCK).any(axis=1)
    return [len(list(run)) for loud, run in itertools.groupby(sounding) if not loud]


@pytest.mark.parametrize("cycles", [0, 1, 2, 5])
def test_the_first_sound_is_whole_though_its_program_upset_the_server_as_it_joined(cycles):
    played = silence_then_sound()
    heard = Server(played, missed={20: cycles}).run()
    assert np.array_equal(np.trim_zeros(heard), np.trim_zeros(played))


@pytest.mark.parametrize("mishap", ["missed", "late"])
def test_a_dropout_is_one_gap_and_is_counted(mishap):
    played = silence_then_sound()
    server = Server(played, **{mishap: {60: 2}})
    heard = server.run()
    assert (len(gaps(heard)), server.dropouts) == (1, 1)
    assert np.array_equal(heard[heard != 0], played[played != 0])


def test_the_cushion_covers_a_late_cycle_and_doubles_after_two_dropouts():
    server = Server(silence_then_sound(), late={40: 1})
    assert (gaps(server.run()), server.dropouts, server.pump.prefill) == ([], 0, BLOCK)
    server = Server(silence_then_sound(), missed={40: 2, 70: 2}, late={100: 2})
    assert (len(gaps(server.run())), server.pump.prefill) == (2, 2 * BLOCK)


def test_underflows_in_a_row_are_one_upset():
    server = Server(silence_then_sound(), missed=dict.fromkeys(range(40, 44), 2))
    server.run()
    assert server.pump.prefill == BLOCK


def test_a_stall_leaves_no_delay_behind():
    server = Server(silence_then_sound(200), late={40: 40})
    server.run()
    assert len(server.queued) == 2
