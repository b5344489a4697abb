"""Encodes chains, dataclasses and the tap as JSON, for an attached UI, and decodes them again."""

import base64
import ctypes
import dataclasses
import functools
import mmap
import typing
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from rtdsp.chain.chain import Chain
from rtdsp.chain.stage import with_absolute_files
from rtdsp.chain.syntax import stage_from_dict
from rtdsp.engine.layout.stream import Telemetry
from rtdsp.engine.telemetry import SHARED_BYTES, Tap

# Raise this when any message of an attached UI changes, or the layout of the tap's counters.
VERSION = 2

Record = TypeVar("Record")
_hints = functools.cache(typing.get_type_hints)


def pack_chain(chain: Chain, known: Chain) -> dict[str, object]:
    """Encodes a chain. Stages can be huge, so one in the peer's `known` chain goes as an index."""
    positions = {id(stage): position for position, stage in enumerate(known)}
    stages = [
        positions[id(stage)] if id(stage) in positions else with_absolute_files(stage).to_dict()
        for stage in chain
    ]
    return vars(chain) | {"stages": stages}


def unpack_chain(packed: dict[str, Any], known: Chain) -> Chain:
    stages = (
        known.stages[stage] if isinstance(stage, int) else stage_from_dict(stage)
        for stage in packed["stages"]
    )
    name, description = str(packed["name"]), str(packed["description"])
    return Chain(stages, name=name, description=description, notices=map(str, packed["notices"]))


def pack_record(value: Any) -> Any:
    """Turns a dataclass into a dictionary, and leaves any other value as it is."""
    return dataclasses.asdict(value) if dataclasses.is_dataclass(type(value)) else value


def unpack_record(cls: type[Record], packed: dict[str, Any]) -> Record:
    hints = _hints(cls)  # type: ignore[arg-type]
    return cls(
        **{name: _unpack_field(hints[name], packed[name]) for name in hints if name in packed}
    )


def pack_array(array: NDArray[Any]) -> str:
    return base64.b64encode(array.tobytes()).decode()


def unpack_array(packed: str, dtype: type[np.generic]) -> NDArray[Any]:
    return np.frombuffer(base64.b64decode(packed), dtype)


def _unpack_field(hint: Any, value: Any) -> Any:
    if isinstance(value, list):
        return tuple(_unpack_field(hint, item) for item in value)
    for option in (hint, *typing.get_args(hint)):
        is_record = isinstance(option, type) and dataclasses.is_dataclass(option)
        if is_record and isinstance(value, dict):
            return unpack_record(option, value)
    return value


class TapSender:
    def __init__(self) -> None:
        self._tap: Tap | None = None
        self._position = 0

    def pack_update(self, tap: Tap) -> dict[str, object]:
        """Encodes the frames since the last call. A new tap sends its `shape` and last second."""
        update: dict[str, object] = {}
        if tap is not self._tap:
            self._tap, self._position = tap, tap.position - round(tap.rate)
            update["shape"] = tap.rate, tap.inputs, tap.outputs
        *rings, self._position = tap.since(self._position)
        return update | {
            "rings": [pack_array(ring) for ring in rings],
            "end": self._position,
            "counters": pack_array(np.frombuffer(bytes(tap.counters), np.uint8)),
        }


class TapCopy(Tap):
    """A tap in the UI's process, which is filled with a `TapSender`'s updates."""

    def __init__(self, rate: float, inputs: int, outputs: int) -> None:
        super().__init__(mmap.mmap(-1, SHARED_BYTES), rate, inputs, outputs)

    @property
    def position(self) -> int:
        return self.counters.frames

    def extend(self, update: dict[str, Any]) -> None:
        end = update["end"]
        for ring, packed in zip(self.rings, update["rings"], strict=True):
            frames = unpack_array(packed, np.float32).reshape(-1, ring.shape[1])
            ring[np.arange(end - len(frames), end) % self.size] = frames
        counters = Telemetry.from_buffer_copy(unpack_array(update["counters"], np.uint8).tobytes())
        counters.frames = self.position
        ctypes.memmove(self.counters.address, counters.address, ctypes.sizeof(counters))
        # Readers trust the frame count, so set it last, and with a single store.
        self.counters.frames = end
