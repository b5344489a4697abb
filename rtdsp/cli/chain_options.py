"""The options that describe a chain: a preset, then the sliders, then further stages."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from rtdsp.chain.kinds import ListOf, Number
from rtdsp.cli import output
from rtdsp.cli.options import Value
from rtdsp.errors import StageError, UsageError

if TYPE_CHECKING:
    from rtdsp.chain.chain import Chain

_OPTIONS = (
    click.option("-p", "--preset", metavar="NAME|FILE", help="A preset; see 'rtdsp presets list'."),
    click.option(
        "-g",
        "--gains",
        type=Value(ListOf(Number(unit="dB"), 128), "db,..."),
        help="The sliders: they replace the preset's own, or add the seven-band equalizer.",
    ),
    click.option(
        "-f",
        "--filter",
        "filters",
        metavar="STAGE",
        multiple=True,
        help="A further stage, such as 'peak freq=3k gain=4 q=1.4'; see 'rtdsp stages'.",
    ),
)


@dataclasses.dataclass(frozen=True)
class ChainRequest:
    preset: str | None
    gains: tuple[float, ...] | None
    filters: tuple[str, ...]

    def build(self) -> Chain:
        """Reads the preset afresh and applies the other options. Prints nothing."""
        from rtdsp.chain.chain import Chain
        from rtdsp.chain.sliders import with_gains
        from rtdsp.formats.library import load

        chain = Chain() if self.preset is None else load(self.preset)
        try:
            if self.gains is not None:
                chain = with_gains(chain, self.gains)
            return chain.with_stages([*chain, *Chain.parse(*self.filters)])
        except StageError as error:
            raise UsageError(str(error)) from None

    def chain(self) -> Chain:
        """The chain, with the preset's notices printed."""
        chain = self.build()
        output.notices(chain.notices)
        return chain


def chain_options(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command the CHAIN options, gathered in its argument `request`."""

    @functools.wraps(command)
    def gather(**arguments: Any) -> None:
        values = {f.name: arguments.pop(f.name) for f in dataclasses.fields(ChainRequest)}
        command(request=ChainRequest(**values), **arguments)

    decorated: Callable[..., None] = gather
    for option in reversed(_OPTIONS):
        decorated = option(decorated)
    return decorated
