"""`Processor`, which runs a chain over NumPy arrays."""

import ctypes
import functools
import os
import threading
import weakref
from collections.abc import Callable, Sequence
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rtdsp.chain.chain import Chain, realize
from rtdsp.engine.layout.arrays import Binding, MethodDef
from rtdsp.engine.layout.plan import Runner
from rtdsp.engine.native.library import library
from rtdsp.engine.plan_manager import PlanManager
from rtdsp.errors import EngineError, UsageError
from rtdsp.public import checked_call, described, short_repr
from rtdsp.rates import DEFAULT_RATE
from rtdsp.text import counted

_CONTAINER_BITS = 32
# These are in the order of the formats in layout/arrays.py.
_DTYPES = tuple(map(np.dtype, (np.float32, np.float64, np.int16, np.int32)))
_METH_FASTCALL = 0x80


class Processor:
    """Filters a stream, block by block. How it is cut into blocks never changes the result.

    chain : The `Chain` to run.
    rate : The sample rate in Hz.
    channels : The number of input channels, from 1 to 64.
    low_latency : False runs long FIR filters several times faster, but with more `latency`.
    speakers : A name for each channel, such as ["L", "R", "LFE"], if the layout is not the usual.

    >>> processor = rtdsp.Processor(rtdsp.load("bass-boost"), rate=48000, channels=2)
    >>> filtered = processor.process(np.zeros((128, 2), np.float32))
    """

    @checked_call
    def __init__(
        self,
        chain: Chain,
        rate: float = DEFAULT_RATE,
        channels: int = 2,
        *,
        low_latency: bool = True,
        speakers: Sequence[str] | None = None,
    ) -> None:
        circuit = realize(chain, rate, channels, speakers)
        self._speakers = circuit.input_speakers
        self._plans, self._low_latency = PlanManager(circuit, "process", low_latency), low_latency
        # `chain` looks up the circuit that runs, so it is right even after an interrupted update.
        self._chains = weakref.WeakKeyDictionary({circuit: chain})
        self._runner = self._plans.runner
        self._runner.bits = self._bits = _CONTAINER_BITS
        self._inputs, self._outputs = self._runner.inputs, self._runner.outputs
        self._process = _bind_process(self._runner, owner=self._plans)
        self._started = False
        # The locks are reentrant, since a KeyboardInterrupt can leave one held by its own thread.
        self._running, self._changing = threading.RLock(), threading.RLock()
        if low_latency:
            self._prepare_for_updates()

    def __repr__(self) -> str:
        return short_repr(self, {"chain": self.chain, "rate": self.rate, "channels": self._inputs})

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy or a pickle is built anew from the chain, since the state holds raw pointers."""
        if self._started:
            raise UsageError(
                "a Processor that has run cannot be copied or pickled, as the sound in its filters "
                "would be lost; reset() it first, or make another from its chain"
            )
        build = functools.partial(
            type(self), low_latency=self._low_latency, speakers=self._speakers
        )
        return build, (self.chain, self.rate, self._inputs)

    def process(
        self, x: ArrayLike, out: NDArray[Any] | None = None, *, bits: int = _CONTAINER_BITS
    ) -> NDArray[Any]:
        """Filters the next block, and returns the result. The GIL is released meanwhile.

        x : Samples of float32, float64, int16 or int32, as (frames, channels) or (frames,).
        out : An array for the result, which may be `x` itself. Without it, one like `x` is made.
        bits : The depth, from 2 to 32, to which integer results are rounded. They also saturate.

        >>> block = np.zeros((128, 2), np.int16)
        >>> filtered = rtdsp.Processor(chain).process(block, out=block)
        """
        target = np.empty(x.shape, x.dtype) if out is None and type(x) is np.ndarray else out
        with self._running:
            if bits != self._bits:
                self._set_bits(bits)
            # This is set first, so that an update from another thread does not wait for the block.
            self._started = True
            if self._process(x, target):
                return target  # type: ignore[return-value]
            return self._process_converted(x, out)

    @checked_call
    def update(self, chain: Chain) -> None:
        """Crossfades to `chain` over 20 ms. If this raises, the old chain stays.

        Another thread may be in `process` meanwhile. In the first seconds after installing, this
        may wait until a new kind of stage has been compiled.

        >>> rtdsp.Processor(chain).update(rtdsp.load("treble-boost"))
        """
        circuit = realize(chain, self.rate, self._inputs, self._speakers)
        with self._changing:
            self._chains[circuit] = chain
            if self._started:
                self._plans.fade_to(circuit)
            else:
                with self._running:
                    (self._plans.fade_to if self._started else self._plans.restart)(circuit)

    def reset(self) -> None:
        """Clears the state of every filter, and zeroes `replaced`, `clipped` and `peak`."""
        with self._changing, self._running:
            self._plans.restart(self._plans.newest.circuit)
            self._runner.replaced = self._runner.clipped = 0
            self._runner.peak = 0.0
            self._started = False

    @property
    def chain(self) -> Chain:
        """The chain that is running, or being faded in."""
        return self._chains[self._plans.newest.circuit]

    @property
    def rate(self) -> float:
        """The sample rate in Hz."""
        return self._plans.newest.circuit.rate

    @property
    def channels(self) -> int:
        """The number of input channels."""
        return self._inputs

    @property
    def output_channels(self) -> int:
        """The number of output channels, which differs only if the chain has a `Mix`."""
        return self._outputs

    @property
    def latency(self) -> int:
        """The delay of the output, in frames."""
        return self._plans.newest.latency

    @property
    def notices(self) -> tuple[str, ...]:
        """What had to be left out or adapted for this rate and channel count."""
        return tuple(self._plans.newest.circuit.notices)

    @property
    def replaced(self) -> int:
        """How many samples were NaN, infinite or beyond 1e30, and were taken as 0."""
        return self._runner.replaced

    @property
    def clipped(self) -> int:
        """How many integer samples saturated."""
        return self._runner.clipped

    @property
    def peak(self) -> float:
        """The largest magnitude of the output, before any saturation. Full scale is 1."""
        return self._runner.peak

    def _prepare_for_updates(self) -> None:
        library().compile_rest_in_background()

    def _process_converted(self, x: ArrayLike, out: NDArray[Any] | None) -> NDArray[Any]:
        """Handles what the kernel cannot take as it is: either copies it, or says what is wrong."""
        if isinstance(x, str | os.PathLike):
            raise UsageError(f"give an array, not {described(x)}; for a file, use process_file")
        try:
            source = np.asarray(x, dtype=np.float64 if isinstance(x, list | tuple) else None)
        except (TypeError, ValueError):
            raise UsageError("give the samples as numbers, in rows of one length") from None
        shape, dtype = source.shape, _kernel_dtype(source.dtype)
        if shape[1:] != (self._inputs,) and not len(shape) == 1 == self._inputs:
            raise UsageError(
                f"this processor takes {counted(self._inputs, 'channel')} as "
                f"(frames, {self._inputs}), not an array of shape {shape}"
            )
        if self._outputs != self._inputs:
            shape = (shape[0], self._outputs)
        if out is not None and not (
            isinstance(out, np.ndarray) and out.shape == shape and out.flags.writeable
        ):
            raise UsageError(f"out must be a writable array of shape {shape}")
        target = np.empty(shape, dtype if out is None else _kernel_dtype(out.dtype))
        if not self._process(np.require(source, dtype, ("C", "A")).view(dtype), target):
            raise EngineError(f"the engine cannot read the arrays of NumPy {np.__version__}")
        if out is None:
            return target
        out[...] = target
        return out

    def _set_bits(self, bits: int) -> None:
        if bits not in range(2, _CONTAINER_BITS + 1):
            raise UsageError(f"bits must be from 2 to {_CONTAINER_BITS}, not {bits!r}")
        self._bits = 0  # If a KeyboardInterrupt comes next, the next block will set them again.
        self._runner.bits = self._bits = int(bits)


class FixedProcessor(Processor):
    """A processor that is never updated, and so has no other kernels compiled ahead of need."""

    def _prepare_for_updates(self) -> None:
        pass


def _kernel_dtype(dtype: np.dtype[Any]) -> np.dtype[Any]:
    for known in _DTYPES:
        if (known.kind, known.itemsize) == (dtype.kind, dtype.itemsize):
            return known
    raise UsageError(f"samples must be float32, float64, int16 or int32, not {dtype}")


def _bind_process(runner: Runner, owner: object) -> Callable[[object, object], bool]:
    """Makes `process(source, target)` of kernels/arrays.py a built-in that keeps `owner` alive."""
    python = ctypes.pythonapi
    functions = python.PyEval_SaveThread, python.PyEval_RestoreThread, python.PyBool_FromLong
    binding = Binding(
        MethodDef(b"process", library().address("process"), _METH_FASTCALL),
        owner,
        ctypes.pointer(runner),
        id(np.ndarray),
        tuple(map(id, _DTYPES)),
        *(ctypes.cast(function, ctypes.c_void_p).value for function in functions),
    )
    pointer, any_object = ctypes.c_void_p, ctypes.py_object
    new_function = ctypes.PYFUNCTYPE(any_object, pointer, any_object, pointer)(
        ("PyCFunction_NewEx", python)
    )
    # The function's `self` is an array over the binding, which keeps that alive.
    held = np.asarray(memoryview(binding).cast("B"))
    bound = new_function(binding.definition.address, held, None)
    return cast(Callable[[object, object], bool], bound)
