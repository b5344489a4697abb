"""What the public classes and functions share: errors for wrong arguments, and a short `repr`."""

import dataclasses
import functools
import inspect
import numbers
import os
from collections.abc import Callable
from typing import Any, TypeVar, cast

from rtdsp.errors import CallError, UsageError
from rtdsp.text import quoted, suggestion

Function = TypeVar("Function", bound=Callable[..., Any])
T = TypeVar("T")

_LONGEST_REPR = 1600  # in characters, which is 20 lines of 80 columns
_LONGEST_CUT_VALUE = 50


def checked_call(function: Function) -> Function:
    """Raises `UsageError` for arguments that are missing, misspelt, too many or swapped.

    The call is examined only after it has failed, so that a correct one costs next to nothing.
    """

    @functools.wraps(function)
    def call(*args: Any, **keywords: Any) -> Any:
        try:
            return function(*args, **keywords)
        except (TypeError, UsageError):
            if mistake := _mistake(call, args, keywords):
                raise CallError(mistake) from None
            raise

    return cast(Function, call)


def _mistake(function: Callable[..., Any], args: tuple[Any, ...], keywords: dict[str, Any]) -> str:
    signature = inspect.signature(function)
    parameters = signature.parameters
    names = [name for name in parameters if name not in ("self", "cls")]
    in_order = [name for name in names if parameters[name].kind != inspect.Parameter.KEYWORD_ONLY]
    title = function.__qualname__.removesuffix(".__init__")
    usage = f"call it as {title}({', '.join(in_order + ['key=value'] * (in_order != names))})"
    for keyword in keywords:
        if names and keyword not in names:
            hint = suggestion(keyword, names).replace("?", f"? See help(rtdsp.{title})")
            return f"{title} has no parameter {quoted(keyword)}; {hint}"
    try:
        given = signature.bind(*args, **keywords).arguments
    except TypeError as error:
        return f"{error}; {usage}, and see help(rtdsp.{title})"
    if "chain" in given:
        chain_type = parameters["chain"].annotation
        holders = [name for name, value in given.items() if isinstance(value, chain_type)]
        if holders and "chain" not in holders:
            return f"the chain was given as {holders[0]}; {usage}"
    return ""


def require(name: str, value: object, types: Any, wanted: str) -> None:
    """Raises `UsageError` unless the argument `name` is of `types`. `wanted` names them."""
    if not isinstance(value, types):
        raise UsageError(f"{name} must be {wanted}, not {described(value)}")


def require_path(name: str, value: object, *, optional: bool = False) -> None:
    if value is not None or not optional:
        require(name, value, str | os.PathLike, "a path")


def require_function(name: str, value: object) -> None:
    if value and not callable(value):
        raise UsageError(f"{name} must be a function, not {described(value)}")


def from_arguments(cls: type[T], arguments: dict[str, Any]) -> T:
    """Makes the dataclass `cls` from those of a function's `arguments` that are its fields."""
    fields = vars(cls)["__dataclass_fields__"]
    return cls(**{name: value for name, value in arguments.items() if name in fields})


def described(value: object) -> str:
    """A wrong argument, for a message. The words tell 48000 from "48000", and Peak from Peak()."""
    if isinstance(value, str) and value.lstrip(" +-.")[:1].isdigit():
        return f"the text {quoted(value)}"
    if isinstance(value, type):
        return f"the class {value.__name__}"
    if value is None or isinstance(value, str | numbers.Number):
        return quoted(value)
    return "an array" if getattr(value, "ndim", 0) else f"the {type(value).__name__} given"


def short_repr(owner: object, values: dict[str, object]) -> str:
    """`Class(name=value, ...)`. Long values are cut short only if the whole would not fit."""
    for room in (_LONGEST_REPR, _LONGEST_CUT_VALUE, 0):
        pairs = ", ".join(f"{name}={_cut(value, room)}" for name, value in values.items())
        if len(pairs) <= _LONGEST_REPR:
            break
    return f"{type(owner).__name__}({pairs})"


def dataclass_repr(self: Any) -> str:
    """A `__repr__` like that of a dataclass, but which always fits a screen."""
    names = (field.name for field in dataclasses.fields(self) if field.repr)
    return short_repr(self, {name: getattr(self, name) for name in names})


def _cut(value: object, room: int) -> str:
    """The `repr` of `value`, which ends early once it has passed `room` characters."""
    if not isinstance(value, tuple):
        text, room = repr(value), max(room, _LONGEST_CUT_VALUE)
        return text if len(text) <= room else f"{text[:room]}..."
    text = ""
    for item in value:
        if len(text) >= room:
            return f"({text}... {len(value):,} in all)"
        text += f"{_cut(item, room)}, "
    return f"({text[: -1 if len(value) == 1 else -2]})"
