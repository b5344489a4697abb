"""The `rtdsp` command: finds the subcommand, and turns failures into messages and exit codes."""

import atexit
import gc
import importlib
import os
import signal
import sys
from typing import Any, NoReturn, cast

import click

from rtdsp.cli.common import completers, output
from rtdsp.errors import Error, UsageError
from rtdsp.text import quoted, suggestion

# Under each heading of --help, a row has a command's package, name and summary. The command itself
# is `command` in the module rtdsp.cli.PACKAGE.NAME, which is imported only when it is needed.
_GROUPS = {
    "Listen": [
        ("listen", "demo", "Hear the equalizer on a built-in piece of music."),
        ("listen", "live", "Equalize a microphone, a call or the whole computer."),
        ("listen", "ui", "Open the UI on a running rtdsp."),
        ("listen", "ctl", "Steer a running rtdsp, from a script or a hot key."),
        ("listen", "autostart", "Start rtdsp at each login."),
    ],
    "Files": [
        ("files", "process", "Filter audio files."),
        ("files", "loudness", "Measure the loudness and true peak of audio files."),
    ],
    "Find the settings": [
        ("tune", "presets", "List, show and convert presets."),
        ("measure", "measure", "Measure speakers in a room with a sweep."),
        ("tune", "fit", "Find the filters for a headphone, a room or another recording's tone."),
    ],
    "Design filters": [
        ("design", "stages", "List the stage types and their keys."),
        ("design", "design", "Show a filter's coefficients, poles and working, or export it."),
        ("design", "response", "Print a chain's gain, phase and group delay."),
        ("design", "plot", "Draw a chain's response, or what it does to a signal."),
    ],
    "This computer": [
        ("machine", "devices", "List the audio devices."),
        ("machine", "latency", "Measure the round trip from an output to an input."),
        ("machine", "bench", "Time the engine on a chain."),
        ("machine", "doctor", "Check this installation, and print what a bug report needs."),
        ("machine", "completion", "Set up the Tab key in bash, zsh or fish."),
    ],
}
_COMMANDS = {name: summary for rows in _GROUPS.values() for _, name, summary in rows}
_PACKAGES = {name: package for rows in _GROUPS.values() for package, name, _ in rows}


class _LazyCommands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        if cmd_name not in _COMMANDS:
            ctx.fail(f"{quoted(cmd_name)} is not a command; {suggestion(cmd_name, _COMMANDS)}")
        module = importlib.import_module(f"rtdsp.cli.{_PACKAGES[cmd_name]}.{cmd_name}")
        return cast(click.Command, module.command)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, _COMMANDS))
        for title, rows in _GROUPS.items():
            with formatter.section(title):
                formatter.write_dl([(name.ljust(width), text) for _, name, text in rows])

    def shell_complete(self, ctx: click.Context, incomplete: str) -> list[Any]:
        """Completes from the table, since Click's own method would import every command."""
        options = click.Command.shell_complete(self, ctx, incomplete)
        return completers.matching(incomplete, _COMMANDS) + options


@click.group(
    cls=_LazyCommands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="Start with 'rtdsp demo'. Every command has its own --help.",
)
@click.version_option(package_name="rtdsp", message="rtdsp %(version)s")
@click.option("--debug", is_flag=True, expose_value=False, help="Show tracebacks.")
def _rtdsp() -> None:
    """A real-time audio equalizer and filter host."""


def main() -> NoReturn:
    arguments = sys.argv[1:]
    # --debug is accepted after the subcommand too, up to the `--` that ends the options.
    end = arguments.index("--") if "--" in arguments else len(arguments)
    debug = "--debug" in arguments[:end]
    arguments[:end] = [word for word in arguments[:end] if word != "--debug"]
    _prepare_process()
    if instruction := os.environ.pop(completers.VARIABLE, ""):
        completers.respond(_rtdsp, instruction)
        sys.exit(0)
    # A hot key waits for ctl, and importing logging would be a tenth of that.
    if arguments[:1] != ["ctl"]:
        _show_log()
    try:
        sys.exit(_run(arguments))
    except Exception as error:
        if debug:
            raise
        if isinstance(error, Error | OSError):
            output.error(str(error))
        else:
            output.error(f"unexpected {type(error).__name__}: {error}\n--debug shows where.")
        sys.exit(2 if isinstance(error, UsageError) else 1)


def _run(arguments: list[str]) -> int:
    try:
        with _rtdsp.make_context("rtdsp", arguments) as context:
            _rtdsp.invoke(context)
        sys.stdout.flush()
    except click.exceptions.Exit as stop:
        return stop.exit_code
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return error.exit_code
    except click.ClickException as error:
        output.error(error.format_message())
        return error.exit_code
    except (KeyboardInterrupt, click.Abort):
        return 130
    except OSError as error:
        from rtdsp.files.places import reader_has_left

        if not reader_has_left(sys.stdout.buffer, error):
            raise
        # The pipe's reader has closed it, which is no error. Keep Python's last flush quiet too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0


def _prepare_process() -> None:
    # Our matrices are small: a BLAS thread pool only slows start-up and spins beside the audio.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Python's final garbage collection would only delay the exit.
    atexit.register(gc.freeze)
    # SIGTERM cleans up just as Ctrl-C does.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    # So does losing the terminal, except under nohup.
    if sys.platform != "win32" and signal.getsignal(signal.SIGHUP) == signal.SIG_DFL:
        signal.signal(signal.SIGHUP, signal.default_int_handler)
    # For redirected output, Windows would use a code page that lacks most of the world's letters.
    encoding = "utf-8" if sys.platform == "win32" and not os.getenv("PYTHONIOENCODING") else None
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding=encoding, errors="backslashreplace")


def _show_log() -> None:
    """Prints the library's log, in which it announces slow work such as compiling."""
    import logging

    logger = logging.getLogger("rtdsp")
    logger.setLevel(logging.INFO)
    logger.addHandler(logging.StreamHandler())
