"""The options that describe a chain: a preset, its sliders, then further presets and stages."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from rtdsp.chain.kinds import ListOf, Number
from rtdsp.cli.common import completers, output
from rtdsp.cli.common.options import AUDIO_RATE, Value, all_of
from rtdsp.errors import StageError, UsageError
from rtdsp.formats import minidsp
from rtdsp.text import quoted

if TYPE_CHECKING:
    from rtdsp.chain.chain import Chain

_Command = Callable[..., None]


class Then(str):
    """Marks a preset of --then, which stands among the stages of -f in the order that was typed."""


class _ThenOption(click.Option):
    """Merges --then into the values of -f, inside Click's parser, which alone sees their order."""

    def add_to_parser(self, parser: Any, ctx: click.Context) -> None:
        super().add_to_parser(parser, ctx)
        parse = parser.parse_args

        def parse_in_order(args: list[str]) -> Any:
            values, rest, order = parse(args)
            names = [parameter.name for parameter in order]
            if "then" in names:
                given = {
                    "then": map(Then, values["then"]),
                    "filters": iter(values.get("filters", ())),
                }
                values["filters"] = [next(given[name]) for name in names if name in given]
            for name, warning in _REPEAT_WARNINGS.items():
                if names.count(name) > 1 and not ctx.resilient_parsing:
                    output.warning(warning.format(quoted(values[name], 200)))
            return values, rest, order

        parser.parse_args = parse_in_order


_REPEAT_WARNINGS = {
    "preset": "only the last -p counts, which is {}; to put presets in series, use -p A --then B",
    "gains": "only the last -g counts, which is {}",
}
_EXAMPLE_GAINS = (6.0, 3.0, -3.0, -2.0, 1.5, 4.0, 6.0)
_READER_OPTIONS = (
    click.option(
        "--skip-unsupported",
        is_flag=True,
        help="Go on without a preset's steps that cannot be reproduced, such as a reverb.",
    ),
    click.option(
        "--shelf-centers",
        is_flag=True,
        help="Read LS and HS with a Q by their center, as older AutoEq files mean them.",
    ),
    click.option(
        "--minidsp-rate",
        type=AUDIO_RATE,
        help=f"The rate that a miniDSP list was made for.  [default: {minidsp.DEFAULT_RATE}]",
    ),
)
_CHAIN_OPTIONS = (
    click.option(
        "-p",
        "--preset",
        metavar="NAME|FILE",
        shell_complete=completers.presets,
        help="A preset; see 'rtdsp presets list'.",
    ),
    click.option(
        "-g",
        "--gains",
        type=Value(ListOf(Number(unit="dB"), 128), "db,..."),
        help="The sliders: they replace the preset's own, or add the seven-band equalizer.",
    ),
    click.option(
        "--exact",
        is_flag=True,
        help="Make the sliders deliver what they show; 7, 10, 15 or 31 gains then work.",
    ),
)
_FURTHER_OPTIONS = (
    click.option(
        "--then",
        cls=_ThenOption,
        metavar="NAME|FILE",
        multiple=True,
        expose_value=False,
        shell_complete=completers.presets,
        help="A further preset, in series. --then and -f may be repeated, and keep their order.",
    ),
    click.option(
        "-f",
        "--filter",
        "filters",
        type=click.UNPROCESSED,
        metavar="STAGE",
        multiple=True,
        shell_complete=completers.stage_types,
        help="A further stage, such as 'peak freq=3k gain=4 q=1.4'; see 'rtdsp stages'.",
    ),
)


@dataclasses.dataclass(frozen=True)
class ChainRequest:
    """The values of the CHAIN options, from which the chain can be built again and again."""

    preset: str | None = None
    gains: tuple[float, ...] | None = None
    filters: tuple[str, ...] = ()
    exact: bool = False
    skip_unsupported: bool = False
    shelf_centers: bool = False
    minidsp_rate: float | None = None

    @property
    def describes_a_chain(self) -> bool:
        return self.preset is not None or bool(self.gains or self.filters or self.exact)

    @property
    def presets(self) -> list[str]:
        """The preset of -p, followed by those of --then."""
        further: list[str] = [each for each in self.filters if isinstance(each, Then)]
        return further if self.preset is None else [self.preset, *further]

    def or_example(self) -> ChainRequest:
        """Supplies example sliders, for a command that would be pointless on an empty chain."""
        if self.preset or self.gains or self.filters:
            return self
        return dataclasses.replace(self, gains=_EXAMPLE_GAINS)

    def build(self) -> Chain:
        """Reads the presets afresh and applies the other options. Prints nothing."""
        from rtdsp.chain.chain import Chain, in_series
        from rtdsp.chain.sliders import with_exact, with_gains

        chain = Chain() if self.preset is None else self._load(self.preset)
        try:
            if self.gains is not None:
                chain = with_gains(chain, self.gains, self.exact)
            elif self.exact:
                chain = with_exact(chain, True)
            further = [
                self._load(s) if isinstance(s, Then) else Chain.parse(s) for s in self.filters
            ]
            return in_series([chain, *further])
        except StageError as error:
            raise UsageError(str(error)) from None

    def _load(self, preset: str) -> Chain:
        from rtdsp.formats.library import load

        return load(
            preset,
            skip_unsupported=self.skip_unsupported,
            shelf_centers=self.shelf_centers,
            minidsp_rate=self.minidsp_rate,
        )

    def chain(self) -> Chain:
        """Builds the chain and prints its notices."""
        chain = self.build()
        output.notices(chain.notices)
        return chain


def chain_options(command: _Command) -> _Command:
    """Gives a command the CHAIN options, gathered in its argument `request`."""
    return _gather_as_request(command, [*_CHAIN_OPTIONS, *_FURTHER_OPTIONS, *_READER_OPTIONS])


def preset_argument(command: _Command) -> _Command:
    """Gives a command the argument PRESET, with --then, -f and the reader options, as `request`."""
    preset = click.argument("preset", shell_complete=completers.presets)
    return _gather_as_request(command, [preset, *_FURTHER_OPTIONS, *_READER_OPTIONS])


def _gather_as_request(
    command: _Command, options: list[Callable[[_Command], _Command]]
) -> _Command:
    @functools.wraps(command)
    def gather(**arguments: Any) -> None:
        names = [f.name for f in dataclasses.fields(ChainRequest) if f.name in arguments]
        request = ChainRequest(**{name: arguments.pop(name) for name in names})
        command(request=request, **arguments)

    return all_of(*options)(gather)
