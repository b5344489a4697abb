import re

import click

from rtdsp.cli.common import completers, output
from rtdsp.cli.common.options import design_rate_option, json_option
from rtdsp.errors import StageError, UsageError
from rtdsp.text import quoted

_EXAMPLES = """\b
Examples:
  rtdsp design "highpass freq=80 order=4"
  rtdsp design "spec passband=3k stopband=4k ripple=1 attenuation=40" --explain
  rtdsp design "notch freq=50 q=30" --rate 48k --export c > notch.h
"""


@click.command("design", epilog=_EXAMPLES)
@click.argument(
    "words", metavar="STAGE", nargs=-1, required=True, shell_complete=completers.stage_types
)
@design_rate_option
@click.option("--explain", is_flag=True, help="Show the working, with its numbers.")
@click.option(
    "--export",
    "export_format",
    type=click.Choice(["sos", "json", "c", "cmsis", "sox", "ffmpeg"], case_sensitive=False),
    help="Print the filter for another program instead; sos is CSV.",
)
@click.option("--name", help="What the names in a C header begin with.  [default: the type]")
@json_option
def command(
    words: tuple[str, ...],
    rate: float,
    explain: bool,
    export_format: str | None,
    name: str | None,
    as_json: bool,
) -> None:
    """Show a filter's H(z), sections, poles, zeros and 3 dB points, or export it.

    STAGE is written as for -f; see 'rtdsp stages'.
    """
    from rtdsp.chain.syntax import parse_stage
    from rtdsp.datasheet.exports import export
    from rtdsp.datasheet.report import report
    from rtdsp.datasheet.sheet import Sheet
    from rtdsp.datasheet.working import working

    _check_options(export_format, name, explain or as_json)
    try:
        stage = parse_stage(" ".join(words))
    except StageError as error:
        raise UsageError(str(error)) from None
    try:
        sheet = Sheet.of(stage, rate)
    except StageError as error:
        raise type(error)(f"{stage.type}: {error}") from None
    output.notices(sheet.filter.notices)
    if export_format:
        if stage.channels:
            output.notice("an export is the filter alone, without its choice of channels")
        click.echo(export(sheet, export_format, name or stage.type, output.notice))
        return
    steps = working(stage, rate) if explain else []
    if explain and not steps:
        output.notice(f"a {stage.type} stage has no working to show")
    if as_json:
        shown = {"working": [step._asdict() for step in steps]} if explain else {}
        output.as_json(sheet.to_dict() | shown)
        return
    click.echo(sheet.title)
    numbered = [(f"{n}. {title}", lines) for n, (title, lines) in enumerate(steps, 1)]
    for title, lines in [*numbered, *report(sheet)]:
        click.secho(f"\n{title}", bold=True)
        click.echo("\n".join(f"  {line}" for line in lines))


def _check_options(export_format: str | None, name: str | None, describing: bool) -> None:
    if export_format and describing:
        raise UsageError("--export prints the filter alone; leave out --explain and --json")
    if name is not None and export_format not in ("c", "cmsis"):
        raise UsageError("--name is for a header; add --export c or --export cmsis")
    if name is not None and not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name):
        raise UsageError(f"{quoted(name)} is not a C name; use a letter, then letters, digits or _")
