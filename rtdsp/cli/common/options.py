"""Options that several commands share."""

from collections.abc import Callable
from typing import Any, TypeVar

import click

from rtdsp.chain.kinds import SAMPLE_RATE, Kind, Number
from rtdsp.errors import StageError
from rtdsp.rates import DEFAULT_RATE

Function = TypeVar("Function", bound=Callable[..., Any])


class Value(click.ParamType):  # type: ignore[type-arg]
    """An option that reads as a stage's key does, so that `48k` and `-3dB` work."""

    def __init__(self, kind: Kind, name: str) -> None:
        self.kind = kind
        self.name = name

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self.kind.read(value)
        except StageError as error:
            self.fail(str(error), param, ctx)


def all_of(*options: Callable[[Function], Function]) -> Callable[[Function], Function]:
    """Several options as one decorator."""

    def decorate(command: Function) -> Function:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


AUDIO_RATE = Value(SAMPLE_RATE, "hz")

json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
design_rate_option = click.option(
    "--rate",
    type=Value(Number(0, unit="Hz", above_low=True), "hz"),
    default=DEFAULT_RATE,
    show_default=True,
    help="The sample rate.",
)
