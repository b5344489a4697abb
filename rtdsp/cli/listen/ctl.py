from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from rtdsp.cli.common import completers, output
from rtdsp.errors import UsageError
from rtdsp.live.control.client import ControlClient, find_instance, running_instances, statuses
from rtdsp.text import counted, plain, quoted, suggestion

# These are the names in the table of live commands, which is too slow to import for a hot key.
_TABLE = "preset", "gains", "band", "filter", "solo", "preamp", "bypass", "mute"
# Only ctl has these commands. Each is listed with the values that it takes.
_OWN = {
    "status": (),
    "list": (),
    "next": (),
    "previous": (),
    "programs": (),
    "exclude": ("PROGRAM", "on|off|toggle"),
    "input": ("DEV",),
    "quit": (),
}
_COMMANDS = (*_TABLE, *_OWN)
_WITH_JSON = "status", "list", "programs"
_MODE_FOR = {"programs": "system", "exclude": "system", "input": "microphone"}
_MODES = {"system": "--system", "microphone": "--virtual-mic"}
# A long response can take this long to read and design.
_COMMAND_SECONDS = 60.0

name_option = click.option(
    "--name",
    metavar="NAME",
    help="Which running rtdsp: a name from 'rtdsp ctl list', or system, or mic.  "
    "[default: the only one, or else 'default']",
)


def _complete_value(context: click.Context, parameter: click.Parameter, typed: str) -> list[Any]:
    if (verb := context.params.get("verb")) == "preset":
        return completers.presets(context, parameter, typed)
    if verb == "input":
        return completers.devices(context, parameter, typed)
    is_switch = verb in ("bypass", "mute") or (verb == "exclude" and context.params.get("values"))
    return completers.matching(typed, ("on", "off", "toggle") if is_switch else ())


# Unknown options are let through, so that a negative number can be a value.
@click.command("ctl", context_settings={"ignore_unknown_options": True}, no_args_is_help=True)
@name_option
@click.option(
    "--json", "as_json", is_flag=True, help="Print status, list or programs as one JSON object."
)
@click.option(
    "--skip-unsupported", is_flag=True, help="Play a preset without the steps that rtdsp lacks."
)
@click.option(
    "--then",
    metavar="NAME|FILE",
    multiple=True,
    shell_complete=completers.presets,
    help="With preset, a further one in series. May be repeated.",
)
@click.argument(
    "verb",
    metavar="COMMAND",
    shell_complete=lambda _, __, typed: completers.matching(typed, _COMMANDS),
)
@click.argument("values", metavar="[VALUE]...", nargs=-1, shell_complete=_complete_value)
def command(
    name: str | None, as_json: bool, verb: str, values: tuple[str, ...], **preset_options: Any
) -> None:
    """Steer a running 'rtdsp live', from a script or a hot key.

    \b
    status                  Show what is playing, and the latest notices.
    list                    List every rtdsp that is running.
    preset PRESET           Play a preset, by name or file.
    next                    Play the next preset of the list.
    previous                Play the one before.
    gains DB,...            Set every slider.
    band N DB               Set one slider, counted from 1.
    filter N KEY VALUE      Set a parametric band's freq, gain, q, type, ...
    solo N                  Hear one parametric band alone; 0 ends that.
    preamp DB               Set the gain before the chain.
    bypass on|off|toggle    Leave the chain out.
    mute on|off|toggle      Silence the output.
    programs                List the programs that play under --system.
    exclude PROGRAM on|off|toggle
                            Leave a program out of --system, or take it back.
    input DEV               Change the microphone; 'default' is the desktop's.
    quit                    Stop it, and return once it has ended.
    """
    options = {key: value for key, value in preset_options.items() if value}
    _check(verb, values, as_json, options)
    if verb == "list":
        (output.as_json if as_json else _print_instances)({"instances": statuses()})
        return
    instance = find_instance(name, _MODE_FOR.get(verb))
    with ControlClient(instance) as client:
        if name is None and verb not in _MODE_FOR and len(running_instances()) > 1:
            output.notice(_ambiguity_notice(client.ask("status")))
        if verb == "status":
            (output.as_json if as_json else _print_status)(client.ask("status"))
        elif verb == "programs":
            (output.as_json if as_json else _print_programs)({"programs": client.ask("programs")})
        elif verb == "quit":
            client.ask("quit")
            client.wait_for_end()
        else:
            client.timeout = _COMMAND_SECONDS
            output.notices(_change(client, verb, values, options))


def _check(verb: str, values: tuple[str, ...], as_json: bool, options: dict[str, Any]) -> None:
    if verb not in _COMMANDS:
        raise UsageError(f"{quoted(verb)} is not a command of ctl; {suggestion(verb, _COMMANDS)}")
    if values and _OWN.get(verb) == ():
        raise UsageError(f"{verb} takes no values, so not {quoted(values[0])}")
    if verb in _OWN and len(values) != len(_OWN[verb]):
        raise UsageError(
            f"{verb} takes {' '.join(_OWN[verb])}, not {counted(len(values), 'value')}"
        )
    if as_json and verb not in _WITH_JSON:
        raise UsageError("--json goes with status, list or programs")
    if options and verb != "preset":
        raise UsageError(f"--{next(iter(options)).replace('_', '-')} goes with preset")


def _change(
    client: ControlClient, verb: str, values: tuple[str, ...], options: dict[str, Any]
) -> Any:
    """Sends a command that changes the sound, and returns its notices."""
    if verb in ("next", "previous"):
        return client.ask("step", by=1 if verb == "next" else -1)
    if verb == "exclude":
        return client.ask("exclude", program=values[0], position=values[1])
    if verb == "input":
        return client.ask("input", device=values[0])
    folder = Path.cwd() if verb == "preset" else ""
    return client.ask("run", command=verb, values=values, folder=folder, **options)


def _ambiguity_notice(status: dict[str, Any]) -> str:
    mode = _MODES.get(status.get("mode", ""), "live")
    return (
        f"several are running, and this goes to {quoted(status['name'])} ({mode}); "
        "for another, give --name system, --name mic, or a name from 'rtdsp ctl list'"
    )


def _print_instances(answer: dict[str, Any]) -> None:
    rows = []
    for each in answer["instances"]:
        mode = _MODES.get(each.get("mode", ""), "")
        source = None if mode == "--system" else each["input"]
        target = None if mode == "--virtual-mic" else each["output"]
        route = " to ".join(filter(None, (source, target)))
        rows.append((each["name"], mode, _state(each), each["preset"] or "no preset", route))
    _print_rows(rows, "No rtdsp is running.")


def _print_programs(answer: dict[str, Any]) -> None:
    rows = [
        (p["name"], "left out" if p["excluded"] else "equalized", "playing" * p["playing"])
        for p in answer["programs"]
    ]
    _print_rows(rows, "No program is playing, and none is left out.")


def _print_rows(rows: Sequence[tuple[str, ...]], nothing: str) -> None:
    if rows:
        output.table((), rows, left=len(rows[0]))
    else:
        click.echo(nothing, err=True)


def _state(status: dict[str, Any]) -> str:
    resting = status["state"] == "running" and status["asleep"]
    return "running, asleep" if resting else str(status["state"])


def _numbered(texts: Sequence[str]) -> str:
    return "\n".join(f"{number} {text}" for number, text in enumerate(texts, 1))


def _print_status(status: dict[str, Any]) -> None:
    rows = {
        "state": f"{_state(status)} (name {status['name']}, process {status['pid']})",
        "fault": status.get("fault"),
        "preset": status["preset"] or "none",
        "stages": _numbered(status.get("stages", ())),
        "gains": ",".join(f"{round(db, 2):g}" for db in status["gains"]) + " dB",
        "filters": _numbered(status.get("filters", ())),
        "solo": status.get("solo") and f"filter {status['solo']}",
        "preamp": f"{status['preamp']:g} dB",
        "trim": status["trim"] and f"{status['trim']:.1f} dB, set in the UI",
        "bypass": "on" if status["bypass"] else "off",
        "mute": "on" if status["mute"] else "off",
        "input": status["input"],
        "output": status["output"],
        "stream": status["rate"]
        and f"{status['rate']} Hz, {status['latency_ms']:.1f} ms of latency, "
        f"{counted(status['dropouts'], 'dropout')} in {status['seconds']:.0f} s",
        "log": status["log"],
    }
    for label, text in [*rows.items(), *((e["kind"], e["message"]) for e in status["events"])]:
        if text:
            click.echo(f"{label:10}" + f"\n{'':10}".join(map(plain, text.split("\n"))))
