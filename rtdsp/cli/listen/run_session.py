"""Runs a session with or without the UI, and reports on it, for both `live` and `demo`."""

import contextlib
import sys
import threading
import traceback

import click

from rtdsp.cli.common import output, terminal
from rtdsp.cli.common.chain_options import ChainRequest
from rtdsp.cli.listen.shutdown import Shutdown
from rtdsp.formats.library import locate
from rtdsp.live.control.instance import Instance
from rtdsp.live.control.reload import Reloader, SeriesLoader
from rtdsp.live.interfaces import AntiFeedbackLike, SessionLike
from rtdsp.live.microphone import dehum as remove_hum
from rtdsp.live.session import Session
from rtdsp.live.supervision.stream import StreamInfo
from rtdsp.text import counted, plain


def preset_reloader(session: Session, request: ChainRequest) -> Reloader:
    """Makes a reloader for the command's presets, which applies the other options each time."""
    reloader = Reloader(session)
    if paths := list(map(locate, request.presets)):
        reloader.watch(paths[0], SeriesLoader(request.build, paths[1:]))
    return reloader


def run(
    session: Session,
    reloader: Reloader,
    suppressor: AntiFeedbackLike,
    shutdown: Shutdown,
    ui: bool,
    instance: Instance | None = None,
    dehum: bool = False,
) -> None:
    """Shows the UI, or else prints events, until it is time to end. Then stops the session."""
    try:
        with contextlib.suppress(KeyboardInterrupt):
            if dehum:
                threading.Thread(target=remove_hum, args=(session,), daemon=True).start()
            if ui:
                try:
                    from rtdsp.cli.listen.ui_switcher import UiTarget, show_ui

                    # A real name has no space, so "this one" cannot clash with one.
                    name = instance.name if instance else "this one"
                    show_ui(UiTarget(name, session, reloader, suppressor, shutdown.is_due))
                except Exception as failure:
                    _report_failed_ui(failure, instance)
                    ui = False
            if not ui:
                _print_while_running(session, shutdown)
    finally:
        shutdown.begin_cleanup()
        session.stop()
    terminal.discard_if_hung_up()
    print_events(session)
    if shutdown.failure:
        raise shutdown.failure


def print_summary(session: Session) -> None:
    stats = session.stats
    times = stats.callback_us
    click.echo(
        f"{stats.seconds:.1f} s, {counted(stats.callbacks, 'callback')}, "
        f"{counted(stats.dropouts, 'dropout')}; a callback took {times['p50']:.1f} µs "
        f"(99th percentile {times['p99']:.1f}, worst {times['max']:.1f})"
    )


def how_to_reach(instance: Instance) -> str:
    return f"{instance.command('ui')} opens the UI, and {instance.command('ctl quit')} stops it."


def _report_failed_ui(failure: Exception, instance: Instance | None) -> None:
    if "--debug" in sys.argv:
        traceback.print_exception(failure)
    output.error(
        f"the UI has failed with {type(failure).__name__}: {failure}\n"
        f"The sound goes on. {how_to_reach(instance) if instance else ''}".strip()
    )


def _print_while_running(session: Session, shutdown: Shutdown) -> None:
    posted = threading.Event()
    session.events.listeners.append(lambda event: posted.set())
    print_events(session)
    banner = f"{describe_stream(session.info)}. Ctrl-C stops."
    click.echo(banner, err=True)
    terminal.tell_if_hidden(banner)
    while not shutdown.is_due():
        shutdown.wait(posted)
        print_events(session)


def describe_stream(info: StreamInfo) -> str:
    source = plain(info.input.label) if info.input else "Playing"
    clocks = ", two clocks" if info.two_clocks else ""
    if not info.block:
        return f"{source} to {plain(info.output.label)}, as soon as a program records"
    return (
        f"{source} to {plain(info.output.label)}: {info.rate} Hz, {info.block} frames a block, "
        f"{info.latency_ms:.1f} ms of latency{clocks}"
    )


def print_events(session: SessionLike) -> None:
    for event in session.events.take():
        if event.kind in ("lost", "error"):
            output.warning(event.message)
        else:
            output.notice(event.message)
