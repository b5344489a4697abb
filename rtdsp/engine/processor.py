"""Processor: a chain run over arrays."""

import functools
import threading
import weakref
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rtdsp.chain.chain import Chain, realize
from rtdsp.engine.native.builtin import DTYPES, bind_process
from rtdsp.engine.native.library import library
from rtdsp.engine.plan_manager import PlanManager
from rtdsp.errors import EngineError, UsageError
from rtdsp.rates import DEFAULT_RATE
from rtdsp.text import counted

_CONTAINER_BITS = 32


class Processor:
    """Filters a stream, block by block. How it is cut into blocks never changes the result.

    `process` releases the GIL, and `update` may be called from another thread meanwhile.
    `low_latency=False` runs long FIR filters several times faster, for more `latency`.
    `speakers` names each channel, where the layout is not the usual one for that many.
    """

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
        # Looked up, so that `chain` names what is heard even after an interrupted update.
        self._chains = weakref.WeakKeyDictionary({circuit: chain})
        self._runner = self._plans.runner
        self._runner.bits = self._bits = _CONTAINER_BITS
        self._inputs, self._outputs = self._runner.inputs, self._runner.outputs
        self._process = bind_process(self._runner, owner=self._plans)
        self._started = False
        # An interrupt can leave a lock taken; these then still let their own thread through.
        self._running, self._changing = threading.RLock(), threading.RLock()
        if low_latency:
            self._prepare_for_updates()

    def __reduce__(self) -> tuple[Any, ...]:
        """Copies and pickles are built anew, since the state is full of addresses."""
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
        """Filters the next block: (frames,) or (frames, channels).

        Samples are float32, float64, int16 or int32; the result has the type of `out`, or else
        of `x`. `out` may be `x` itself. Integers are rounded to nearest at `bits`, and saturate.
        """
        target = np.empty(x.shape, x.dtype) if out is None and type(x) is np.ndarray else out
        with self._running:
            if bits != self._bits:
                self._set_bits(bits)
            # Marked first, so that an update from another thread does not wait for this block.
            self._started = True
            if self._process(x, target):
                return target  # type: ignore[return-value]
            return self._process_converted(x, out)

    def update(self, chain: Chain) -> None:
        """Fades to `chain` over 20 ms. If it is refused, the old chain stays.

        In the first seconds after installing, a new kind of stage may wait for its compile.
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
        """Forgets all sound so far, and zeroes the counts."""
        with self._changing, self._running:
            self._plans.restart(self._plans.newest.circuit)
            self._runner.replaced = self._runner.clipped = 0
            self._runner.peak = 0.0
            self._started = False

    @property
    def chain(self) -> Chain:
        return self._chains[self._plans.newest.circuit]

    @property
    def rate(self) -> float:
        return self._plans.newest.circuit.rate

    @property
    def channels(self) -> int:
        return self._inputs

    @property
    def output_channels(self) -> int:
        return self._outputs

    @property
    def latency(self) -> int:
        """The frames by which the output is late."""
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
        """The largest magnitude put out, before any saturation; full scale is 1."""
        return self._runner.peak

    def _prepare_for_updates(self) -> None:
        library().compile_rest_in_background()

    def _process_converted(self, x: ArrayLike, out: NDArray[Any] | None) -> NDArray[Any]:
        """For arrays that the kernel declines: says what is wrong, or goes through copies."""
        source = np.asarray(x, dtype=np.float64 if isinstance(x, list | tuple) else None)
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
            raise UsageError(f"bits must be from 2 to {_CONTAINER_BITS}, not {bits}")
        self._bits = 0  # so that after an interrupt here, the next block sets them again
        self._runner.bits = self._bits = int(bits)


class FixedProcessor(Processor):
    """For a chain that stays as it is, so that nothing else has to be compiled."""

    def _prepare_for_updates(self) -> None:
        pass


def _kernel_dtype(dtype: np.dtype[Any]) -> np.dtype[Any]:
    for known in DTYPES:
        if (known.kind, known.itemsize) == (dtype.kind, dtype.itemsize):
            return known
    raise UsageError(f"samples must be float32, float64, int16 or int32, not {dtype}")
