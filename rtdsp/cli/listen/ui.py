import contextlib

import click

from rtdsp.cli.common import output, terminal
from rtdsp.cli.listen.ctl import name_option
from rtdsp.errors import UsageError
from rtdsp.live.control.client import find_instance, require_open_stream
from rtdsp.text import quoted


@click.command("ui")
@name_option
def command(name: str | None) -> None:
    """Open the UI on a running 'rtdsp live'. Quitting the UI leaves it playing."""
    instance = find_instance(name)
    require_open_stream(instance)
    if not terminal.has_terminal():
        raise UsageError("the UI needs a terminal; in a script, use 'rtdsp ctl'")
    from rtdsp.cli.listen import run_session, ui_switcher

    with contextlib.ExitStack() as connections:
        target = ui_switcher.attach(instance, connections)
        ui_switcher.show_ui(target)
        run_session.print_events(target.session)
        if target.has_ended():
            output.notice(f"the rtdsp named {quoted(instance.name)} has ended")
        else:
            output.notice(f"the sound goes on; {instance.command('ctl quit')} stops it")
