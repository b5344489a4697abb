"""Shows the UI on one running rtdsp after another, as the person switches between them."""

import contextlib
import dataclasses
from collections.abc import Callable

from rtdsp.cli.common import terminal
from rtdsp.cli.common.quiet import quiet_libraries
from rtdsp.errors import Error
from rtdsp.live.attach.remote_session import RemoteSession
from rtdsp.live.control.client import ControlClient, require_open_stream, running_instances
from rtdsp.live.control.instance import Instance
from rtdsp.live.interfaces import AntiFeedbackLike, ReloaderLike, SessionLike
from rtdsp.text import quoted
from rtdsp.tui.app import Equalizer
from rtdsp.tui.model.desk import Desk
from rtdsp.tui.run import run

_LAST_EDIT_SECONDS = 10.0


@dataclasses.dataclass
class UiTarget:
    name: str
    session: SessionLike
    reloader: ReloaderLike
    suppressor: AntiFeedbackLike
    has_ended: Callable[[], bool]
    desk: Desk | None = None


def attach(instance: Instance, connections: contextlib.ExitStack) -> UiTarget:
    orders, stream = (connections.enter_context(ControlClient(instance)) for _ in range(2))
    session = RemoteSession(orders, stream)
    return UiTarget(
        instance.name, session, session.reloader, session.anti_feedback, session.ended.is_set
    )


def show_ui(first: UiTarget) -> None:
    """Returns when the person quits, or `first` ends. If another one ends, `first` is back."""
    with contextlib.ExitStack() as connections, quiet_libraries():
        visited, shown = {first.name: first}, first
        while not first.has_ended():
            if others := _show(shown, first):
                shown = _visit([*others, shown.name], visited, connections) or first
            elif shown is not first and shown.has_ended():
                first.session.events.post("notice", f"{quoted(shown.name)} has ended")
                shown = first
            else:
                break
        for target in visited.values():
            if target.desk and isinstance(target.session, RemoteSession):
                target.desk.wait(_LAST_EDIT_SECONDS)
    terminal.leave_if_gone()


def _show(shown: UiTarget, first: UiTarget) -> list[str]:
    """If the person asks for the next rtdsp, returns the names of the others, in their turn."""
    app = Equalizer(shown.session, shown.reloader, shown.suppressor, shown.desk)
    shown.desk = app.desk
    app.endings += [shown.has_ended, first.has_ended]
    app.find_other_instances = lambda: _names_after(shown.name, first.name)
    run(app)
    return app.next_instances


def _visit(
    names: list[str], visited: dict[str, UiTarget], connections: contextlib.ExitStack
) -> UiTarget | None:
    """The first of `names` that can be shown. One that waits for its device hides no other."""
    passed = []
    for name in names:
        try:
            if name not in visited or visited[name].has_ended():
                require_open_stream(Instance(name))
                visited[name] = attach(Instance(name), connections)
        except Error as error:
            passed.append(str(error))
            continue
        events = visited[name].session.events
        for reason in (*passed, f"this is the rtdsp named {quoted(name)}"):
            events.post("notice", reason)
        return visited[name]
    return None


def _names_after(name: str, first: str) -> list[str]:
    names = {first}
    with contextlib.suppress(Error):
        names.update(instance.name for instance in running_instances())
    return sorted(names - {name}, key=lambda other: (other < name, other))
