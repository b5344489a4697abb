"""Runs `rtdsp live` apart from the terminal, for --background.

The command starts itself again as a daemon, and passes on what that prints until it says that it
is ready, or ends. So an error has the same text and exit code as in the foreground.
"""

import contextlib
import subprocess
import sys
from collections.abc import Sequence

import click

from rtdsp.cli.common import terminal
from rtdsp.errors import Error
from rtdsp.spawn import start_child

# No message can look like this, since control characters in messages are spelt out.
_READY = "\x06"


def launch(live_options: Sequence[str]) -> None:
    command, env = ("rtdsp", "live", *live_options, "--detached"), {"PYTHONIOENCODING": "utf-8"}
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL, "encoding": "utf-8"}
    process = start_child("daemon", *command, env=env, errors="replace", **pipes)
    try:
        for line in process.stderr or ():
            if line.strip() == _READY:
                return
            click.echo(line, nl=False, err=True)
    except BaseException:
        process.terminate()
        raise
    if (code := process.wait()) <= 0:
        raise Error(f"rtdsp ended as it was starting{f' (signal {-code})' if code else ''}")
    raise click.exceptions.Exit(code)


def detach() -> None:
    """The daemon calls this to let `launch` return. A second call does nothing."""
    with contextlib.suppress(OSError):
        click.echo(_READY, err=True)
    terminal.discard(sys.__stderr__)
