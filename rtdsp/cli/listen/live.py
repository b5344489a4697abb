from collections.abc import Container, Mapping
from pathlib import Path
from typing import Any

import click

from rtdsp.cli.common import output, stream_options, terminal
from rtdsp.cli.common.chain_options import ChainRequest, Then, chain_options
from rtdsp.cli.common.options import Value, was_given
from rtdsp.cli.listen import background
from rtdsp.errors import UsageError


@click.command("live")
@chain_options
@stream_options.desktop_options
@click.option(
    "--exclude",
    metavar="PROGRAM",
    multiple=True,
    help="With --system, leave this program out from now on. May be repeated.",
)
@stream_options.input_options
@stream_options.output_options
@click.option("--play", metavar="FILE", help="Loop a file in place of the input.")
@click.option("--record", metavar="FILE", help="Write the output to a WAV file.")
@click.option("--force", is_flag=True, help="Let --record replace an existing file.")
@click.option(
    "--osc",
    metavar="[HOST:]PORT",
    help="Take OSC messages; from this machine only, unless a host is given.",
)
@click.option("--dehum", is_flag=True, help="Listen for mains hum at the start, and notch it out.")
@click.option("--anti-feedback", is_flag=True, help="Notch out a howl as it starts.")
@click.option(
    "--background",
    "in_background",
    is_flag=True,
    help="Return once sound is flowing, and go on without the terminal.",
)
@click.option(
    "--name", metavar="NAME", help="Its name for 'rtdsp ctl' and 'rtdsp ui'.  [default: default]"
)
@click.option("--wait", is_flag=True, help="Keep trying until the devices are there.")
@click.option("--detached", is_flag=True, hidden=True, help="Be the process behind --background.")
@click.option("--check", is_flag=True, hidden=True, help="Refuse what is wrong, and open nothing.")
@stream_options.session_options
def command(
    request: ChainRequest,
    exclude: tuple[str, ...],
    record: str | None,
    force: bool,
    osc: str | None,
    dehum: bool,
    anti_feedback: bool,
    in_background: bool,
    name: str | None,
    wait: bool,
    detached: bool,
    check: bool,
    no_ui: bool,
    seconds: float | None,
    as_json: bool,
    **stream: Any,
) -> None:
    """Equalize a microphone or line input, a call, or the whole computer.

    Saving the preset's file reloads it. With a microphone, wear headphones the first time: beside
    its speakers it howls.
    """
    if in_background:
        if as_json:
            raise UsageError("--background prints no summary; use 'rtdsp ctl status --json'")
        options = click.get_current_context().params
        background.launch(as_arguments(options, without=["in_background"]))
        return

    from rtdsp.cli.listen import run_session
    from rtdsp.cli.listen.instance_runner import InstanceRunner
    from rtdsp.live import exclusions
    from rtdsp.live.control.commands import RemoteControl
    from rtdsp.live.control.ctl_service import summary
    from rtdsp.live.control.osc import OscServer, read_address
    from rtdsp.live.microphone import AntiFeedback
    from rtdsp.live.output_presets import OutputPresets
    from rtdsp.live.recorder import Recorder
    from rtdsp.live.request import checked_request
    from rtdsp.live.session import Session

    def checked_session() -> Session:
        wanted = checked_request(**stream)
        if exclude and not stream["system"]:
            raise UsageError("--exclude leaves a program out of --system, so it needs that too")
        for program in exclude:
            exclusions.checked_name(program)
        if osc is not None:
            read_address(osc)
        recorder = None if record is None else Recorder(Path(record), force, wanted)
        return Session(request.chain(), wanted, recorder)

    if check:
        checked_session()
        return
    ui = not (no_ui or as_json) and terminal.has_terminal()
    mode = "system" if stream["system"] else "microphone" if stream["virtual_mic"] else None
    with InstanceRunner(name, mode, detached, wait) as runner:
        session = checked_session()
        reloader = runner.enter_context(run_session.preset_reloader(session, request))
        if stream["system"]:
            runner.enter_context(OutputPresets(session, request.describes_a_chain, reloader))
            session.exclusions.restore()
            for program in exclude:
                session.set_excluded(program, True)
        suppressor = runner.enter_context(AntiFeedback(session))
        suppressor.enabled = anti_feedback
        runner.serve(session, reloader, suppressor)
        if osc is not None:
            server = runner.enter_context(OscServer(RemoteControl(session, reloader), osc))
            session.events.post("notice", f"taking OSC on {server.host}, port {server.port}")
        if not runner.start():
            return
        runner.shutdown.set_time_limit(seconds)
        run_session.run(session, reloader, suppressor, runner.shutdown, ui, runner.instance, dehum)
    if as_json:
        output.as_json(summary(session))
    else:
        run_session.print_summary(session)


def as_arguments(values: Mapping[str, Any], without: Container[str]) -> list[str]:
    """Spells the options that were given, with these `values`, for a later `rtdsp live`."""
    words = []
    for option in command.params:
        name = option.name or ""
        if name in without or not (name in values and was_given(name)):
            continue
        flag = max(option.opts, key=len)
        for value in values[name] if option.multiple else [values[name]]:
            if value is True:
                words.append(flag)
            elif isinstance(value, Then):
                words.append(f"--then={value}")
            else:
                spell = option.type.kind.spell if isinstance(option.type, Value) else str
                words.append(f"{flag}={spell(value)}")
    return words
