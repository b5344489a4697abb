"""Shows the UI on one running rtdsp after another, as the user switches between them."""

import contextlib
import dataclasses
from collections.abc import Callable

from rtdsp.cli.common import terminal
from rtdsp.cli.common.terminal import silence_native_libraries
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
    """An rtdsp that the UI can show. `desk` keeps its undo history while another is shown."""

    name: str
    session: SessionLike
    reloader: ReloaderLike
    suppressor: AntiFeedbackLike
    has_ended: Callable[[], bool]
    desk: Desk | None = None


def attach(instance: Instance, connections: contextlib.ExitStack) -> UiTarget:
    control, stream = (connections.enter_context(ControlClient(instance)) for _ in range(2))
    session = RemoteSession(control, stream)
    return UiTarget(
        instance.name, session, session.reloader, session.anti_feedback, session.ended.is_set
    )


def show_ui(first: UiTarget) -> None:
    """Runs until the user quits or `first` ends. If another target ends, returns to `first`."""
    with contextlib.ExitStack() as connections, silence_native_libraries():
        visited, shown = {first.name: first}, first
        while not first.has_ended():
            if others := _show(shown, first):
                shown = _attach_next([*others, shown.name], visited, connections) or first
            elif shown is not first and shown.has_ended():
                first.session.events.post("notice", f"{quoted(shown.name)} has ended")
                shown = first
            else:
                break
        for target in visited.values():
            if target.desk and isinstance(target.session, RemoteSession):
                target.desk.wait(_LAST_EDIT_SECONDS)
    terminal.discard_if_hung_up()


def _show(shown: UiTarget, first: UiTarget) -> list[str]:
    """Runs the UI once. If the user asks for the next rtdsp, returns the others' names in order."""
    app = Equalizer(shown.session, shown.reloader, shown.suppressor, shown.desk)
    shown.desk = app.desk
    app.endings += [shown.has_ended, first.has_ended]
    app.find_other_instances = lambda: _names_after(shown.name, first.name)
    run(app)
    return app.next_instances


def _attach_next(
    names: list[str], visited: dict[str, UiTarget], connections: contextlib.ExitStack
) -> UiTarget | None:
    """Attaches to the first of `names` that can be shown, and posts why any were skipped."""
    skipped = []
    for name in names:
        try:
            if name not in visited or visited[name].has_ended():
                require_open_stream(Instance(name))
                visited[name] = attach(Instance(name), connections)
        except Error as error:
            skipped.append(str(error))
            continue
        events = visited[name].session.events
        for reason in (*skipped, f"this is the rtdsp named {quoted(name)}"):
            events.post("notice", reason)
        return visited[name]
    return None


def _names_after(name: str, first: str) -> list[str]:
    names = {first}
    with contextlib.suppress(Error):
        names.update(instance.name for instance in running_instances())
    return sorted(names - {name}, key=lambda other: (other < name, other))
