"""Shows the UI on one running rtdsp after another, as the person switches between them."""

import contextlib
import dataclasses
from collections.abc import Callable

from rtdsp.cli import terminal
from rtdsp.cli.quiet import quiet_libraries
from rtdsp.errors import Error
from rtdsp.live.attach.stand_ins import RemoteSession
from rtdsp.live.control.client import Client, running_places
from rtdsp.live.control.places import Place
from rtdsp.live.steerable import Following, Steerable, Switchable
from rtdsp.text import quoted
from rtdsp.tui.app import Equalizer
from rtdsp.tui.model.desk import Desk
from rtdsp.tui.run import run

_LAST_EDIT_SECONDS = 10.0


@dataclasses.dataclass
class Instance:
    name: str
    session: Steerable
    reloader: Following
    suppressor: Switchable
    has_ended: Callable[[], bool]
    desk: Desk | None = None


def attach(place: Place, connections: contextlib.ExitStack) -> Instance:
    orders, stream = (connections.enter_context(Client(place)) for _ in range(2))
    session = RemoteSession(orders, stream)
    return Instance(
        place.name, session, session.reloader, session.anti_feedback, session.ended.is_set
    )


def show_ui(first: Instance) -> None:
    """Returns when the person quits, or `first` ends. If another one ends, `first` is back."""
    with contextlib.ExitStack() as connections, quiet_libraries():
        visited, shown = {first.name: first}, first
        while not first.has_ended():
            name = _show(shown, first)
            if name is None and (shown is first or not shown.has_ended()):
                break
            name = name or first.name
            try:
                if name not in visited or visited[name].has_ended():
                    visited[name] = attach(Place(name), connections)
            except Error as error:
                shown.session.events.post("error", f"{quoted(name)} cannot be shown: {error}")
            else:
                shown = visited[name]
                shown.session.events.post("notice", f"this is the rtdsp named {quoted(name)}")
        for instance in visited.values():
            if instance.desk and isinstance(instance.session, RemoteSession):
                instance.desk.wait(_LAST_EDIT_SECONDS)
    terminal.leave_if_gone()


def _show(shown: Instance, first: Instance) -> str | None:
    """Returns the name of the rtdsp to show next, if the person has asked for that."""
    app = Equalizer(shown.session, shown.reloader, shown.suppressor, shown.desk)
    shown.desk = app.desk
    app.endings += [shown.has_ended, first.has_ended]
    app.find_next_instance = lambda: _name_after(shown.name, first.name)
    run(app)
    return app.next_instance


def _name_after(name: str, first: str) -> str | None:
    names = {first, name}
    with contextlib.suppress(Error):
        names.update(place.name for place in running_places())
    ring = sorted(names)
    return ring[(ring.index(name) + 1) % len(ring)] if len(ring) > 1 else None
