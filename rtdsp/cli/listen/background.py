"""Running `rtdsp live` apart from the terminal.

The command starts itself again, and passes on what that process prints until it says that it is
under way, or ends. So an error reads and exits just as it does in the foreground.
"""

import contextlib
import subprocess
import sys
from collections.abc import Sequence
from typing import Any

import click

from rtdsp.cli.common import terminal
from rtdsp.errors import Error
from rtdsp.spawn import python_module

# No message can look like this, since control characters in messages are spelt out.
_UNDER_WAY = "\x06"


def launch(words: Sequence[str]) -> None:
    """`words` are live's options."""
    command, environment = python_module("rtdsp")
    apart: dict[str, Any] = {"start_new_session": True}
    if sys.platform == "win32":
        # A hidden console rather than none, or each audio process would open a window.
        apart = {"creationflags": subprocess.CREATE_NO_WINDOW | subprocess.CREATE_NEW_PROCESS_GROUP}
    process = subprocess.Popen(
        [*command, "live", *words, "--detached"],
        env=environment | {"PYTHONIOENCODING": "utf-8"},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        encoding="utf-8",
        errors="replace",
        **apart,
    )
    try:
        for line in process.stderr or ():
            if line.strip() == _UNDER_WAY:
                return
            click.echo(line, nl=False, err=True)
    except BaseException:
        process.terminate()
        raise
    if (code := process.wait()) <= 0:
        raise Error(f"rtdsp ended as it was starting{f' (signal {-code})' if code else ''}")
    raise click.exceptions.Exit(code)


def detach() -> None:
    """In the started process: lets the command return. A second call does nothing."""
    with contextlib.suppress(OSError):
        click.echo(_UNDER_WAY, err=True)
    terminal.discard(sys.__stderr__)
