"""The entry points into the machine code, with their C signatures.

The code is compiled and cached in parts, each an object file with one or more entry points.
"""

from ctypes import POINTER, c_double, c_float, c_int, c_int64, c_ulong, c_void_p
from pathlib import Path
from typing import Any, NamedTuple

from rtdsp.engine.layout.arrays import ArrayHead
from rtdsp.engine.layout.node import PipeWireNode
from rtdsp.engine.layout.stream import Bridge, CallbackState, Pump
from rtdsp.engine.layout.units import CASCADE_SHAPES, MOST_BLOCK_LANES, Pass, UnitData

_SAMPLES = POINTER(c_float)
# PortAudio's callback. Its frame count and flags are `unsigned long`: 32 bits on Windows.
_CALLBACK = (c_int, _SAMPLES, _SAMPLES, c_ulong, c_void_p, c_ulong)

# A unit's kernel takes the unit, the buffer, a scratch buffer as large, and the frame count.
_UNIT = (None, POINTER(UnitData), POINTER(c_double), POINTER(c_double), c_int64)
# Each module of `units/nonlinear` is a kind of unit, whose kernel is in a module of the same name.
_NONLINEAR = Path(__file__).parents[1] / "units" / "nonlinear"
NONLINEAR_KINDS = sorted(module.stem for module in _NONLINEAR.glob("[a-z]*.py"))
_UNIT_KERNELS = (
    "bank.run_bank",
    "routing.run_delay",
    "routing.run_mixer",
    "convolver.run_convolver",
    *(f"{kind}.run_{kind}" for kind in NONLINEAR_KINDS),
)
# The kernel of a pass takes the pass, its first channel's samples, their stride and their count.
_PASS = (None, POINTER(Pass), POINTER(c_double), c_int64, c_int64)
_TRUE_PEAK = (c_double, POINTER(c_double), c_int64, c_int64, POINTER(c_double), c_int64)
_TIMES = (POINTER(c_int64), c_int64)


class Entry(NamedTuple):
    place: str  # `module.function` in `kernels`
    signature: tuple[Any, ...]  # the C types of the result and then of the arguments
    shape: tuple[int, ...] = ()  # If given, the function is a factory of kernels for such shapes.

    @property
    def name(self) -> str:
        return shaped(self.place.partition(".")[2], *self.shape)


def shaped(function: str, *shape: int) -> str:
    return "_".join(map(str, (function, *shape)))


# Entries share a part only if they share code or are tiny. A part is named after its first entry.
# Parts are compiled in this order, so those that a change of the chain may need come first.
_PARTS = (
    [Entry("cascade.run_cascade", _UNIT)],
    *([Entry("cascade.cascade_pass", _PASS, shape)] for shape in CASCADE_SHAPES),
    *(
        [Entry("block_biquad.biquad_pass", _PASS, (channels,))]
        for channels in range(1, MOST_BLOCK_LANES + 1)
    ),
    *([Entry(place, _UNIT)] for place in _UNIT_KERNELS),
    [Entry("true_peak.true_peak", _TRUE_PEAK)],
    [
        Entry("entries.compare_exchange", (c_int64, POINTER(c_int64), c_int64, c_int64)),
        Entry("entries.atomic_load", (c_int64, POINTER(c_int64))),
    ],
    # Python calls this one by its METH_FASTCALL convention.
    [Entry("arrays.process", (c_int64, POINTER(ArrayHead), POINTER(c_int64), c_int64))],
    [
        Entry("entries.callback", (*_CALLBACK, POINTER(CallbackState))),
        Entry("entries.capture", (*_CALLBACK, POINTER(Bridge))),
        Entry("pump.run_pump", (c_int64, POINTER(Pump))),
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
