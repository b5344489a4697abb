import contextlib

import click

from rtdsp.cli.common import output, terminal
from rtdsp.cli.common.name_option import name_option
from rtdsp.errors import UsageError
from rtdsp.live.control.client import find_place, require_sound
from rtdsp.text import quoted


@click.command("ui")
@name_option
def command(name: str | None) -> None:
    """Open the UI on a running 'rtdsp live'. Quitting the UI leaves it playing."""
    place = find_place(name)
    require_sound(place)
    if not terminal.has_terminal():
        raise UsageError("the UI needs a terminal; in a script, use 'rtdsp ctl'")
    from rtdsp.cli.listen import listening, showing

    with contextlib.ExitStack() as connections:
        instance = showing.attach(place, connections)
        showing.show_ui(instance)
        listening.print_events(instance.session)
        if instance.has_ended():
            output.notices([f"the rtdsp named {quoted(place.name)} has ended"])
        else:
            output.notices([f"the sound goes on; {place.command('ctl quit')} stops it"])
