"""Processor: a chain run over arrays."""

import threading
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rtdsp.chain.chain import DEFAULT_RATE, Chain, realize
from rtdsp.engine.control import Control
from rtdsp.engine.layout.entries import FORMAT_BITS
from rtdsp.engine.layout.plan import FLOAT32, FLOAT64, INT16, INT32
from rtdsp.engine.native.library import library
from rtdsp.errors import UsageError
from rtdsp.text import counted

_FORMATS: dict[np.dtype[Any], int] = {
    np.dtype(np.float32): FLOAT32,
    np.dtype(np.float64): FLOAT64,
    np.dtype(np.int16): INT16,
    np.dtype(np.int32): INT32,
}
_CONTAINER_BITS = 32


class Processor:
    """Filters a stream, block by block. How it is cut into blocks never changes the result.

    `process` releases the GIL, and `update` may be called from another thread meanwhile.
    `low_latency=False` runs long FIR filters several times faster, for more `latency`.
    """

    def __init__(
        self,
        chain: Chain,
        rate: float = DEFAULT_RATE,
        channels: int = 2,
        *,
        low_latency: bool = True,
    ) -> None:
        self._control = Control(realize(chain, rate, channels), low_latency=low_latency)
        self._chain = chain
        self._runner = self._control.runner
        self._runner.bits = self._bits = _CONTAINER_BITS
        self._address = self._runner.address
        self._inputs, self._outputs = self._runner.inputs, self._runner.outputs
        self._process = library()["process"]
        self._started = False
        self._running, self._changing = threading.Lock(), threading.Lock()

    def process(
        self, x: ArrayLike, out: NDArray[Any] | None = None, *, bits: int = _CONTAINER_BITS
    ) -> NDArray[Any]:
        """Filters the next block: (frames,) or (frames, channels).

        Samples are float32, float64, int16 or int32; the result has the type of `out`, or else
        of `x`. `out` may be `x` itself. Integers are rounded to nearest at `bits`, and saturate.
        """
        source: Any = x
        if not (type(x) is np.ndarray and x.dtype in _FORMATS and x.flags.carray):
            source = _usable(x)
        shape = source.shape
        if shape[1:] != (self._inputs,) and not (len(shape) == 1 == self._inputs):
            raise UsageError(
                f"this processor takes {counted(self._inputs, 'channel')} as "
                f"(frames, {self._inputs}), not an array of shape {shape}"
            )
        if self._outputs != self._inputs:
            shape = (shape[0], self._outputs)
        if out is None:
            target = np.empty(shape, source.dtype)
        elif _can_write_directly(out, shape, source):
            target = out
        else:
            target = np.empty(shape, out.dtype.newbyteorder("="))

        formats = _FORMATS[target.dtype] << FORMAT_BITS | _FORMATS[source.dtype]
        with self._running:
            if bits != self._bits:
                self._set_bits(bits)
            self._started = True
            self._process(self._address, source, target, shape[0] << 2 * FORMAT_BITS | formats)
        if out is None or out is target:
            return target
        out[...] = target
        return out

    def update(self, chain: Chain) -> None:
        """Fades to `chain` over 20 ms. If it is refused, the old chain stays."""
        circuit = realize(chain, self.rate, self._inputs)
        with self._changing:
            if self._started:
                self._control.offer(circuit)
            else:
                with self._running:
                    (self._control.offer if self._started else self._control.restart)(circuit)
            self._chain = chain

    def reset(self) -> None:
        """Forgets all sound so far, and zeroes the counts."""
        with self._changing, self._running:
            self._control.restart(self._control.newest.circuit)
            self._runner.replaced = self._runner.clipped = 0
            self._runner.peak = 0.0
            self._started = False

    @property
    def chain(self) -> Chain:
        return self._chain

    @property
    def rate(self) -> float:
        return self._control.newest.circuit.rate

    @property
    def channels(self) -> int:
        return self._inputs

    @property
    def output_channels(self) -> int:
        return self._outputs

    @property
    def latency(self) -> int:
        """The frames by which the output is late."""
        return self._control.newest.latency

    @property
    def notices(self) -> tuple[str, ...]:
        """What had to be left out or adapted for this rate and channel count."""
        return tuple(self._control.newest.circuit.notices)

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

    def _set_bits(self, bits: int) -> None:
        if bits not in range(2, _CONTAINER_BITS + 1):
            raise UsageError(f"bits must be from 2 to {_CONTAINER_BITS}, not {bits}")
        self._runner.bits = self._bits = int(bits)


def _usable(x: ArrayLike) -> NDArray[Any]:
    array = np.asarray(x, dtype=np.float64 if isinstance(x, list | tuple) else None)
    return np.require(array, _require_format(array.dtype), ("C", "A"))


def _require_format(dtype: np.dtype[Any]) -> np.dtype[Any]:
    native = dtype if dtype.isnative else dtype.newbyteorder("=")
    if native not in _FORMATS:
        raise UsageError(f"samples must be float32, float64, int16 or int32, not {dtype}")
    return native


def _can_write_directly(out: NDArray[Any], shape: tuple[int, ...], source: NDArray[Any]) -> bool:
    if not isinstance(out, np.ndarray) or out.shape != shape or not out.flags.writeable:
        raise UsageError(f"out must be a writable array of shape {shape}")
    if out.dtype not in _FORMATS:
        _require_format(out.dtype)
        return False
    if not out.flags.carray:
        return False
    # Each chunk is read before it is written, so the very same array is safe; an overlap is not.
    separate = out.base is None and source.base is None
    return out is source or separate or not np.may_share_memory(out, source)
