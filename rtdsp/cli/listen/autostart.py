import contextlib
import os
import shlex
from pathlib import Path
from typing import Any

import click

from rtdsp.cli.common import output
from rtdsp.cli.common.chain_options import Then
from rtdsp.cli.listen import background, live
from rtdsp.errors import Error, StageError
from rtdsp.live.control.instance import DEFAULT_NAME, MODE_NAMES, Instance
from rtdsp.text import plain

# An entry has no terminal and always waits, whether or not these are given.
_IMPLIED = ("name", "wait", "no_ui", "in_background")


@click.group("autostart")
def command() -> None:
    """Start 'rtdsp live' at each login, through the system's own means."""


@command.command(
    "add", params=[each for each in live.command.params if not getattr(each, "hidden", False)]
)
def _add(**options: Any) -> None:
    """Write the login entry, with the options of 'rtdsp live'.

    It takes the place of an earlier one of the same --name, and waits for its devices. An entry
    for --system and one for --virtual-mic stand side by side without a --name.
    """
    from rtdsp.autostart import entries

    instance = Instance(_default_name(options) if options["name"] is None else options["name"])
    words = live.as_arguments(_with_absolute_paths(options), without=_IMPLIED)
    with live.command.make_context("rtdsp live", [*words, "--check"]) as context:
        live.command.invoke(context)
    if options["record"] and not options["force"]:
        output.warning("without --force, it starts only while the file of --record does not exist")
    if options["system"] and options["preset"] and not options["output"]:
        output.warning(
            "at each login, -p gives that preset to whichever output is there; "
            "without it, each output has its own back"
        )
    path = entries.add(instance.name, words)
    click.echo(f"Wrote {plain(str(path))}; rtdsp starts at your next login.")
    click.echo(f"To start it now: {plain(entries.system().start_now(path))}")


@command.command("list")
def _list() -> None:
    """List the login entries."""
    from rtdsp.autostart import entries

    paths = entries.paths()
    for path in paths:
        try:
            entry = entries.read(path)
        except Error as error:
            output.warning(str(error))
        else:
            click.echo(plain(f"{entry.name}: rtdsp live {shlex.join(entry.options)}".strip()))
            click.echo(f"  {plain(str(path))}")
    if not paths:
        click.echo("There are no login entries; 'rtdsp autostart add' writes one.", err=True)


@command.command("remove")
@click.option(
    "--name", metavar="NAME", default=DEFAULT_NAME, show_default=True, help="Which entry."
)
def _remove(name: str) -> None:
    """Remove a login entry. An rtdsp that is running goes on."""
    from rtdsp.autostart import entries

    click.echo(f"Removed {plain(str(entries.remove(Instance(name).name)))}.")


@command.command("run", hidden=True)
@click.argument("path", type=Path)
def _run(path: Path) -> None:
    """Start what the entry at PATH holds. On Windows, the entry calls this."""
    from rtdsp.autostart import entries

    entry = entries.read(path)
    os.environ.update(entry.environment)
    background.launch(entry.live_options)


def _default_name(options: dict[str, Any]) -> str:
    """Picks an entry's name, so that entries for --system and --virtual-mic do not collide."""
    from rtdsp.autostart import entries

    if not (options["system"] or options["virtual_mic"]):
        return DEFAULT_NAME
    own = MODE_NAMES["system" if options["system"] else "microphone"]
    flags = "--system", "--virtual-mic"
    same, other = flags if options["system"] else reversed(flags)
    for name, flag in ((own, same), (DEFAULT_NAME, other)):
        with contextlib.suppress(Error, OSError):
            if flag in entries.read(entries.system().path(name)).options:
                return own
    return DEFAULT_NAME


def _with_absolute_paths(options: dict[str, Any]) -> dict[str, Any]:
    """Makes every path in the options absolute, since an entry does not start in this folder."""
    from rtdsp.chain.stage import with_absolute_files
    from rtdsp.chain.syntax import parse_stage
    from rtdsp.formats import library

    def stage(text: str) -> str:
        try:
            parsed = parse_stage(text)
        except StageError:
            return text  # The check by `live` reports the error.
        moved = with_absolute_files(parsed)
        return text if moved == parsed else str(moved)

    def preset(written: str) -> str:
        if written in library.entries():
            return written
        path = library.locate(written)
        names = {entry.path: name for name, entry in library.entries().items()}
        return names.get(path, str(path.absolute()))

    further = [Then(preset(s)) if isinstance(s, Then) else stage(s) for s in options["filters"]]
    absolute = {**options, "filters": further}
    for option in live.command.params:
        if option.metavar == "FILE" and option.name and options[option.name] is not None:
            absolute[option.name] = Path(options[option.name]).absolute()
    if options["preset"] is not None:
        absolute["preset"] = preset(options["preset"])
    return absolute
