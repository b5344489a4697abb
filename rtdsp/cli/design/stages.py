import click

from rtdsp.cli.common import completers, output
from rtdsp.errors import StageError, UsageError


@click.command("stages")
@click.argument("name", metavar="[TYPE]", required=False, shell_complete=completers.stage_types)
def command(name: str | None) -> None:
    """List the stage types, or show the keys of one TYPE."""
    from rtdsp.chain.stages import STAGE_TYPES
    from rtdsp.chain.syntax import stage_type

    if name is None:
        rows = ((stage.type, stage._summary()) for stage in STAGE_TYPES.values())
        output.table(("type", "what it does"), rows, left=2)
        click.echo("\n'rtdsp stages TYPE' shows a type's keys.")
        return
    try:
        stage = stage_type(name)
    except StageError as error:
        raise UsageError(str(error)) from None
    page = click.HelpFormatter(max_width=100)
    page.write_text(f"{stage.type}: {stage._summary()}")
    if not stage._linear:
        page.write_text("It is not linear, so responses show it at rest, with no gain reduction.")
    with page.section("Example"):
        page.write(f'  -f "{stage.type} {stage.example}"\n')
    with page.section("Keys"):
        page.write_dl([(key.name, key.describe()) for key in stage.keys()])  # noqa: SIM118
    click.echo(page.getvalue(), nl=False)
