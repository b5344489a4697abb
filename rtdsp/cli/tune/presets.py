from pathlib import Path
from typing import Any

import click

from rtdsp.cli.common import output
from rtdsp.cli.common.chain_options import ChainRequest, preset_argument
from rtdsp.cli.common.options import AUDIO_RATE, channels_option, json_option
from rtdsp.errors import PresetError
from rtdsp.formats.common.writers import WRITERS
from rtdsp.text import plain


@click.group("presets")
def command() -> None:
    """List, show and convert presets.

    A PRESET is a name from the library, or a file from rtdsp, Equalizer APO, AutoEq, Room EQ
    Wizard, squig.link, Peace, miniDSP, CamillaDSP, EasyEffects, PulseEffects, PipeWire's
    filter-chain, JamesDSP or Audacity; a table of frequency and gain; or an impulse response.
    """


@command.command("list")
@json_option
def list_presets(as_json: bool) -> None:
    """List the bundled presets and your own."""
    from rtdsp.formats import library

    presets, rows = [], []
    for entry in library.entries().values():
        try:
            description, problem = library.load(entry.path).description, None
        except PresetError as error:
            description, problem = "", str(error)
        about = {"name": entry.name, "path": str(entry.path), "bundled": entry.bundled}
        presets.append({**about, "description": description, "error": problem})
        text = "(does not load; 'rtdsp presets show' says why)" if problem else description
        rows.append((entry.name, "bundled" if entry.bundled else "yours", text.split("\n")[0]))
    if as_json:
        output.as_json({"presets": presets, "user_folder": str(library.user_folder())})
        return
    output.table(("name", "from", "description"), rows, left=3)
    click.echo(f"\nYour own presets go in {plain(str(library.user_folder()))}")


@command.command()
@preset_argument
@json_option
def show(request: ChainRequest, as_json: bool) -> None:
    """Show the stages of a PRESET, each as -f takes it."""
    chain = request.chain()
    if as_json:
        stages = [stage.to_dict() for stage in chain]
        about = {"name": chain.name, "description": chain.description}
        output.as_json({**about, "stages": stages, "notices": chain.notices})
        return
    click.secho(plain(chain.name), bold=True)
    for line in [*chain.description.splitlines(), ""]:
        click.echo(plain(line))
    for number, stage in enumerate(chain, 1):
        text = plain(str(stage))
        if len(text) > 2000:
            text = f"{text[:200]}... (--json has it all)"
        click.secho(f"{number:>3}  {text}", dim=not stage.enabled)


@command.command()
@preset_argument
@click.argument("out", type=click.Path(dir_okay=False, path_type=Path))
@click.option(
    "--to", metavar="FORMAT", help=f"One of {', '.join(WRITERS)}.  [default: as OUT ends]"
)
@click.option(
    "--rate",
    type=AUDIO_RATE,
    help="The rate that the target runs at.  [default: 44100; for minidsp, 96000]",
)
@channels_option
@click.option("--channel", metavar="NAME|NUMBER", help="Write only the filters of this output.")
@click.option("--force", is_flag=True, help="Replace OUT if it exists.")
def convert(request: ChainRequest, out: Path, **options: Any) -> None:
    """Write a PRESET to the file OUT, for rtdsp or for another program.

    \b
    .toml        an rtdsp preset
    .txt         Equalizer APO, or with --to minidsp, a miniDSP list
    .yml, .yaml  CamillaDSP
    .conf        a PipeWire filter-chain
    .wav         the impulse response
    """
    from rtdsp.formats.export import export

    chain = request.chain()
    output.notices(export(chain, out, skip_unsupported=request.skip_unsupported, **options))
