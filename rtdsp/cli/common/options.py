"""Options that several commands share."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from rtdsp.chain.kinds import SAMPLE_RATE, Kind, Number
from rtdsp.errors import StageError
from rtdsp.rates import DEFAULT_RATE

Function = TypeVar("Function", bound=Callable[..., Any])


class Value(click.ParamType):  # type: ignore[type-arg]
    """An option type that parses as a stage's key does, so that `48k` and `-3dB` work."""

    def __init__(self, kind: Kind, name: str) -> None:
        self.kind = kind
        self.name = name

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self.kind.read(value)
        except StageError as error:
            self.fail(str(error), param, ctx)


def all_of(*options: Callable[[Function], Function]) -> Callable[[Function], Function]:
    """Combines several options into one decorator."""

    def decorate(command: Function) -> Function:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def number_option(
    flag: str, kind: Number, help: str, **settings: Any
) -> Callable[[Function], Function]:
    """An option for one number. The help shows its unit, and any `default` in `settings`."""
    value = Value(kind, kind.unit.lower() or "n")
    return click.option(flag, type=value, help=help, show_default=True, **settings)


def was_given(name: str) -> bool:
    """Whether the running command's parameter `name` was set on the command line."""
    source = click.get_current_context().get_parameter_source(name)
    return source is click.core.ParameterSource.COMMANDLINE


AUDIO_RATE = Value(SAMPLE_RATE, "hz")

file_option = functools.partial(click.option, type=click.Path(path_type=Path), metavar="FILE")
channels_option = click.option(
    "--channels", type=int, help="The number of inputs.  [default: 2, or as a mix needs]"
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
design_rate_option = number_option(
    "--rate", Number(0, unit="Hz", above_low=True), "The sample rate.", default=DEFAULT_RATE
)
