"""How `Processor` runs NumPy arrays, on a Python thread. The live callback never comes here."""

import numba

from rtdsp.engine.kernels.jit import kernel
from rtdsp.engine.kernels.memory import view
from rtdsp.engine.kernels.run import run_chunk
from rtdsp.engine.kernels.samples import read_samples, write_samples
from rtdsp.engine.kernels.system import call_c
from rtdsp.engine.layout.arrays import (
    ALIGNED,
    C_CONTIGUOUS,
    FLOAT64,
    FORMATS,
    INT16,
    WRITEABLE,
    ArrayHead,
    Binding,
)
from rtdsp.engine.native.struct import Ints

_UNUSABLE = -1


def process(bound: ArrayHead, arguments: Ints, count: int) -> int:
    """Python calls this as a built-in function. It returns the address of True or False."""
    binding = view(Binding, bound.data)
    done = count == 2 and _process_arrays(
        binding, view(ArrayHead, arguments[0]), view(ArrayHead, arguments[1])
    )
    return int(call_c(binding.make_bool, (numba.int64(done),)))


@kernel
def _format(binding: Binding, array: ArrayHead, channels: int) -> int:
    if array.type != binding.array_type or ~array.flags & (C_CONTIGUOUS | ALIGNED):
        return _UNUSABLE
    if (array.ndim == 2 and array.shape[1] == channels) or array.ndim == channels == 1:
        for format in range(FORMATS):
            if array.dtype == binding.dtypes[format]:
                return format
    return _UNUSABLE


@kernel
def _end(array: ArrayHead, format: int, channels: int) -> int:
    size = 8 if format == FLOAT64 else 2 if format == INT16 else 4
    return int(array.data + array.shape[0] * channels * size)


@kernel
def _process_arrays(binding: Binding, source: ArrayHead, target: ArrayHead) -> bool:
    """Filters `source` into `target`. Returns False, and does nothing, if one needs converting."""
    runner = binding.runner
    inputs, outputs = runner.inputs, runner.outputs
    given, wanted = _format(binding, source, inputs), _format(binding, target, outputs)
    if min(given, wanted) == _UNUSABLE or not target.flags & WRITEABLE:
        return False
    frames, done = source.shape[0], 0
    if target.shape[0] != frames or (inputs == outputs and target.ndim != source.ndim):
        return False
    # Each chunk is read before it is written, so the very same memory is safe; an overlap is not.
    source_end, target_end = _end(source, given, inputs), _end(target, wanted, outputs)
    same = source.data == target.data and source_end == target_end
    if not same and source.data < target_end and target.data < source_end:
        return False

    thread = call_c(binding.release_gil, ())
    while done < frames:
        count = min(runner.chunk, frames - done)
        read_samples(runner, source.data, given, done * inputs, count * inputs)
        run_chunk(runner, count)
        write_samples(runner, target.data, wanted, done * outputs, count * outputs)
        done += count
    call_c(binding.take_gil, (thread,))
    return True
