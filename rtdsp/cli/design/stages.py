import click

from rtdsp.cli.common import completers, output
from rtdsp.errors import StageError, UsageError


@click.command("stages")
@click.argument("name", metavar="[TYPE]", required=False, shell_complete=completers.stage_types)
def command(name: str | None) -> None:
    """List the stage types, or show the keys of one TYPE."""
    from rtdsp.chain.stages import COMPATIBILITY_HEADING, STAGE_TYPES
    from rtdsp.chain.syntax import stage_type

    if name is None:
        listed = STAGE_TYPES.values()
        own = [(each.type, each._summary()) for each in listed if not each._for_compatibility]
        borrowed = [(each.type, each._summary()) for each in listed if each._for_compatibility]
        output.table(("type", "what it does"), own, left=2)
        click.echo(f"\n{COMPATIBILITY_HEADING}:")
        output.table(("type", "what it does"), borrowed, left=2)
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
