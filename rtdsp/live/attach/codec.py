"""Chains, records and samples as JSON."""

import base64
import dataclasses
import functools
import typing
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from rtdsp.chain.chain import Chain
from rtdsp.chain.file_paths import with_absolute_files
from rtdsp.chain.syntax import stage_from_dict

# Of all that an attached UI and its rtdsp send each other, the layout of the counters included.
VERSION = 2

Record = TypeVar("Record")


def pack_chain(chain: Chain, known: Chain) -> dict[str, object]:
    """A stage of `known`, which both sides have, goes as its position: it may be megabytes."""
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
    """A dataclass as a table of its fields; anything else as it is."""
    return dataclasses.asdict(value) if dataclasses.is_dataclass(type(value)) else value


def unpack_record(cls: type[Record], packed: dict[str, Any]) -> Record:
    hints = _hints(cls)  # type: ignore[arg-type]
    return cls(**{name: _field(hints[name], packed[name]) for name in hints if name in packed})


def pack_array(array: NDArray[Any]) -> str:
    return base64.b64encode(array.tobytes()).decode()


def unpack_array(packed: str, dtype: type[np.generic]) -> NDArray[Any]:
    return np.frombuffer(base64.b64decode(packed), dtype)


_hints = functools.cache(typing.get_type_hints)


def _field(hint: Any, value: Any) -> Any:
    if isinstance(value, list):
        return tuple(_field(hint, item) for item in value)
    for option in (hint, *typing.get_args(hint)):
        if (
            isinstance(value, dict)
            and isinstance(option, type)
            and dataclasses.is_dataclass(option)
        ):
            return unpack_record(option, value)
    return value
