"""The signature and the docstring of a stage class, for `help` and `inspect.signature`.

Both are drawn from the class's keys. They are descriptors, so nothing is made until it is asked
for, and start-up does not pay for them.
"""

# `keys` is a stage's own method, and not that of a dict.
# ruff: noqa: SIM118

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from inspect import Parameter, Signature
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rtdsp.chain.stage import Stage

_VALUES = 'Values between commas may be a list or an array. Any value may be text, such as "3k".'


class OnDemand:
    """A class attribute that `make` works out from the class, each time that it is read."""

    def __init__(self, make: Callable[[type[Stage]], object]) -> None:
        self._make = make

    def __get__(self, stage: Stage | None, cls: type[Stage]) -> object:
        return self._make(cls)


class TakesKeys:
    """A method whose `**` stands for the stage's keys, and whose signature lists them instead."""

    def __init__(self, method: Callable[..., Any]) -> None:
        self._method = method

    def __get__(self, stage: Stage | None, cls: Any) -> object:
        is_constructing = stage is not None and self._method.__name__ == "__init__"
        method = self._method if is_constructing else _with_signature(self._method, cls)
        return method.__get__(stage, cls)


class _Unchanged:
    def __repr__(self) -> str:
        return "<unchanged>"


def signature(cls: type[Stage]) -> Signature:
    parameters, kind = [], Parameter.KEYWORD_ONLY
    for key in cls.keys():
        default = Parameter.empty if key.required else key.default
        hint = cls.__dataclass_fields__[key.name].type
        parameters.append(Parameter(key.name, kind, default=default, annotation=hint))
    return Signature(parameters)


def docstring(cls: type[Stage]) -> str:
    import textwrap

    entries = (f"{key.name} : {key.describe()}" for key in cls.keys())
    keys = "\n".join(textwrap.fill(entry, 76, subsequent_indent="    ") for entry in entries)
    parts = [inspect.cleandoc(cls._written_doc), keys, textwrap.fill(_VALUES, 76)]
    if hasattr(cls, "example"):
        parts.append(f">>> stage = {example_call(cls)}")
    return "\n\n".join(parts)


def example_call(cls: type[Stage]) -> str:
    """The class's example in Python, such as `rtdsp.Gain(db=-3)`."""
    from rtdsp.chain.syntax import parse_keys

    kinds = {key.name: key.kind for key in cls.keys()}
    texts = parse_keys(cls, getattr(cls, "example", "")).items()
    pairs = (f"{name}={kinds[name].store(kinds[name].read(text))!r}" for name, text in texts)
    package = "rtdsp." if cls.__module__.startswith("rtdsp.") else ""
    return f"{package}{cls.__name__}({', '.join(pairs)})"


@functools.cache
def _with_signature(method: Callable[..., Any], cls: type[Stage]) -> Callable[..., Any]:
    copy: Any = functools.wraps(method)(lambda *args, **values: method(*args, **values))
    keys = list(signature(cls).parameters.values())
    if method.__name__ == "replace":
        keys = [key.replace(default=_Unchanged()) for key in keys]
    copy.__signature__ = Signature([Parameter("self", Parameter.POSITIONAL_ONLY), *keys])
    return copy  # type: ignore[no-any-return]
