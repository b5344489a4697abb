from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

from rtdsp.chain.kinds import FREQUENCY, Choice, ListOf
from rtdsp.cli.common import output
from rtdsp.cli.common.chain_options import ChainRequest, chain_options
from rtdsp.cli.common.options import (
    Value,
    channels_option,
    design_rate_option,
    file_option,
    was_given,
)
from rtdsp.cli.common.pictures import present, require_picture_format
from rtdsp.errors import UsageError

if TYPE_CHECKING:
    from rtdsp.plots.subject import Subject
    from rtdsp.plots.trials import Trial

_VIEWS = ("magnitude", "phase", "delay", "poles", "impulse", "step", "transfer")
_EXAMPLES = """\b
Examples:
  rtdsp plot -p bass-boost --show magnitude
  rtdsp plot -f "lowpass freq=1k order=6" --out lowpass.png
  rtdsp plot -p broadcast --show transfer
  rtdsp plot -p textbook --tones 100,200,400,1k,2.5k,6k,15k
"""


@click.command("plot", epilog=_EXAMPLES)
@chain_options
@design_rate_option
@channels_option
@file_option("-o", "--out", help="Write a .png, .svg or .pdf instead of drawing in the terminal.")
@click.option(
    "--show",
    type=Value(ListOf(Choice(_VIEWS), len(_VIEWS)), "view,..."),
    help=f"Any of {', '.join(_VIEWS)}.  [default: all]",
)
@click.option(
    "--range",
    "span",
    type=Value(ListOf(FREQUENCY, 2, 2), "low,high"),
    help="The ends of the frequency axis, in Hz.",
)
@click.option(
    "--tones",
    type=Value(ListOf(FREQUENCY, 64), "hz,..."),
    help="Run these sines through the engine, and draw what goes in and what comes out.",
)
@file_option(
    "--input", "source", help="Likewise for an audio file, at its own rate and channel count."
)
@click.option(
    "--channel",
    type=click.IntRange(1),
    metavar="N",
    help="The channel that --tones and --input draw.  [default: 1]",
)
def command(
    request: ChainRequest,
    rate: float,
    channels: int | None,
    out: Path | None,
    show: tuple[str, ...] | None,
    span: tuple[float, float] | None,
    tones: tuple[float, ...] | None,
    source: Path | None,
    channel: int | None,
) -> None:
    """Draw a chain's response, or what it does to a signal."""
    from rtdsp.plots.overview import overview
    from rtdsp.plots.subject import Subject

    require_picture_format(out)
    if span and span[0] * 1.0001 > span[1]:
        raise UsageError(f"--range must rise, as in 20,2k; {span[0]:g},{span[1]:g} does not")
    if tones and source:
        raise UsageError("give --tones or --input, not both")
    if not (tones or source):
        if channel:
            raise UsageError("--channel goes with --tones or --input; without, all are drawn")
        picture = overview(Subject(request.chain(), rate, channels, span), show or _VIEWS)
        if not picture.panels:
            raise UsageError("the chain is linear, so it has no transfer curve; show another view")
        present(picture, out)
        return
    if show:
        raise UsageError("--tones and --input draw their own six panels; leave out --show")

    from rtdsp.plots import trials
    from rtdsp.plots.bench import bench

    chain, index = request.chain(), (channel or 1) - 1
    if source:
        samples, file_rate = trials.read_start(source, output.notice)
        _require_own_format({"rate": file_rate, "channels": samples.shape[1]})
        subject = Subject(chain, file_rate, samples.shape[1], span)
        trial = trials.file_trial(subject, samples, index)
    else:
        subject = Subject(chain, rate, channels, span, lowest=min(tones or ()))
        trial = trials.tone_trial(subject, tones or (), index, output.notice)
    present(bench(subject, trial, index), out)
    if tones:
        click.echo("" if out else "\n", nl=False)
        _print_readings(subject, trial, index)


def _require_own_format(actual: dict[str, int]) -> None:
    context = click.get_current_context()
    for name, value in actual.items():
        if was_given(name) and context.params[name] != value:
            raise UsageError(f"the file decides the {name}, and says {value}; leave out --{name}")


def _print_readings(subject: Subject, trial: Trial, channel: int) -> None:
    import numpy as np

    from rtdsp.arrays import to_db
    from rtdsp.chain.response import measure

    designed = measure(subject.circuit, trial.hz).db[channel]
    degrees = np.degrees(np.angle(trial.measured))
    rows = zip(trial.hz, designed, to_db(trial.measured), degrees, strict=True)
    output.table(
        ("Hz", "designed dB", "measured dB", "measured phase °"),
        (
            (f"{hz:g}", f"{want:+z.2f}", f"{got:+z.2f}", f"{deg:z.1f}")
            for hz, want, got, deg in rows
        ),
    )
