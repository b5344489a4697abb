"""Tab completion in the shell. Every command imports this module, so its own imports are late."""

import contextlib
import os
import re
import shlex
from collections.abc import Iterable, Mapping
from typing import Any

import click

from rtdsp.errors import Error

VARIABLE = "_RTDSP_COMPLETE"


def respond(commands: click.Command, instruction: str) -> None:
    """Answers the shell's completion script. With no match, or on an error, offers file names."""
    from click.shell_completion import CompletionItem, get_completion_class

    shell, _, task = instruction.partition("_")
    if not (kind := get_completion_class(shell)):
        return
    completer = kind(commands, {}, "rtdsp", VARIABLE)
    if task == "source":
        click.echo(completer.source())
        return
    words, typed = completer.get_completion_args()
    items = []
    with contextlib.suppress(Error, OSError, click.ClickException):
        items = completer.get_completions(words, typed)
    for item in items or [CompletionItem(typed, "file")]:
        if shell == "bash" and item.type == "plain":
            item.value = _for_bash(item.value)
        click.echo(completer.format_completion(item))


def matching(typed: str, choices: Iterable[str]) -> list[Any]:
    """Offers the `choices` that begin with `typed`. A mapping also gives their descriptions."""
    from click.shell_completion import CompletionItem

    return [
        CompletionItem(name, help=choices[name] if isinstance(choices, Mapping) else None)
        for name in choices
        if name.casefold().startswith(typed.casefold()) and name.isprintable()
    ]


def presets(context: click.Context, parameter: click.Parameter, typed: str) -> list[Any]:
    from rtdsp.formats import library

    return matching(typed, list(library.entries()))


def stage_types(context: click.Context, parameter: click.Parameter, typed: str) -> list[Any]:
    from rtdsp.chain.stages import STAGE_TYPES

    return matching(typed, {name: stage._summary() for name, stage in STAGE_TYPES.items()})


def devices(context: click.Context, parameter: click.Parameter, typed: str) -> list[Any]:
    """Offers the input devices for --input, and otherwise the output devices."""
    from rtdsp.live.devices import NULL
    from rtdsp.live.supervision.audio_process import list_devices

    found = [NULL]
    with contextlib.suppress(Error):
        found = [*list_devices(), NULL]
    usable = [
        each for each in found if (each.inputs if parameter.name == "input" else each.outputs)
    ]
    titles = [device.title for device in usable]
    return matching(typed, [d.label if titles.count(d.title) > 1 else d.title for d in usable])


def _for_bash(value: str) -> str:
    """Escapes `value`. The script removes one layer of backslashes, and Bash inserts the rest."""
    line = os.environ.get("COMP_WORDS", "")
    special = r"[^\w./:=@%+,-]"
    for quote, within in (('"', r'["$`\\]'), ("'", "'")):
        if not _is_closed(line) and _is_closed(line + quote):
            special = within
    escaped = re.sub(special, lambda found: "'\\''" if special == "'" else f"\\{found[0]}", value)
    return escaped.replace("\\", "\\\\")


def _is_closed(line: str) -> bool:
    try:
        shlex.split(line)
    except ValueError:
        return False
    return True
