"""The entry points into the machine code, and the parts that it is compiled in."""

from ctypes import POINTER, c_double, c_float, c_int, c_int64, c_ulong, c_void_p
from typing import Any, NamedTuple

from rtdsp.engine.layout.arrays import ArrayHead
from rtdsp.engine.layout.node import PipeWireNode
from rtdsp.engine.layout.stream import Bridge, CallbackState, Pump
from rtdsp.engine.layout.units import CASCADE_SHAPES, MOST_LONE, Pass, UnitData

_SAMPLES = POINTER(c_float)
# PortAudio's callback. Its frame count and flags are `unsigned long`: 32 bits on Windows.
_CALLBACK = (c_int, _SAMPLES, _SAMPLES, c_ulong, c_void_p, c_ulong)

# A unit's kernel takes the unit, the buffer, a scratch buffer as large, and the frame count.
_UNIT = (None, POINTER(UnitData), POINTER(c_double), POINTER(c_double), c_int64)
_UNIT_KERNELS = (
    "bank.run_bank",
    "routing.run_delay",
    "routing.run_mixer",
    "limiter.run_limiter",
    "dynamics.run_dynamics",
    "convolver.run_convolver",
    "clipper.run_clipper",
    "follower.run_follower",
    "autogain.run_autogain",
    "summed.run_summed",
)
# A pass of a cascade, its first channel's samples, their stride, and the frame count.
_SWEEP = (None, POINTER(Pass), POINTER(c_double), c_int64, c_int64)
_TRUE_PEAK = (c_double, POINTER(c_double), c_int64, c_int64, POINTER(c_double), c_int64)
_TIMES = (POINTER(c_int64), c_int64)


class Entry(NamedTuple):
    place: str  # `module.function` in `kernels`
    signature: tuple[Any, ...]  # in C: the result, then the arguments
    shape: tuple[int, ...] = ()  # if there is one, the function makes the kernel for that shape

    @property
    def name(self) -> str:
        return shaped(self.place.partition(".")[2], *self.shape)


def shaped(function: str, *shape: int) -> str:
    return "_".join(map(str, (function, *shape)))


# Entries share a part only where they share code or are tiny. A part is named after its first, and
# those that a change of the chain is likeliest to need come first.
_PARTS = (
    [Entry("cascade.run_cascade", _UNIT)],
    *([Entry("cascade.sweep", _SWEEP, shape)] for shape in CASCADE_SHAPES),
    *([Entry("lone.sweep_lone", _SWEEP, (channels,))] for channels in range(1, MOST_LONE + 1)),
    *([Entry(place, _UNIT)] for place in _UNIT_KERNELS),
    [Entry("true_peak.true_peak", _TRUE_PEAK)],
    [
        Entry("entries.compare_exchange", (c_int64, POINTER(c_int64), c_int64, c_int64)),
        Entry("entries.atomic_load", (c_int64, POINTER(c_int64))),
    ],
    # A METH_FASTCALL.
    [Entry("entries.process", (c_int64, POINTER(ArrayHead), POINTER(c_int64), c_int64))],
    [
        Entry("entries.callback", (*_CALLBACK, POINTER(CallbackState))),
        Entry("entries.capture", (*_CALLBACK, POINTER(Bridge))),
        Entry("entries.pump", (c_int64, POINTER(Pump))),
        Entry("node.node_capture", (None, POINTER(PipeWireNode))),
        Entry("node.node_playback", (None, POINTER(PipeWireNode))),
        Entry("node.node_idle", (None, POINTER(PipeWireNode))),
        Entry("entries.push_at", (None, POINTER(Bridge), _SAMPLES, c_int64, c_int64)),
        Entry("entries.pull_at", (None, POINTER(Bridge), POINTER(c_double), c_int64, c_int64)),
        Entry(
            "entries.time_callbacks",
            (None, POINTER(CallbackState), _SAMPLES, _SAMPLES, c_int64, *_TIMES),
        ),
    ],
)
PARTS = {entries[0].name: entries for entries in _PARTS}
PART_OF = {entry.name: part for part, entries in PARTS.items() for entry in entries}
