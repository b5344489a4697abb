import dataclasses
import textwrap

import click

from rtdsp.cli.common import output
from rtdsp.cli.common.options import json_option
from rtdsp.text import plain

_NAME_WIDTH, _LINE_WIDTH = 20, 100
_COLORS = {"warning": "yellow", "error": "red"}


@click.command("doctor")
@json_option
def command(as_json: bool) -> None:
    """Check this installation, and print what a bug report needs.

    It tests the engine, and says how to mend what is missing. It makes no sound, and leaves out
    your name, your computer's name, and serial numbers. Exits with 1 if it finds an error.
    """
    from rtdsp.doctor.report import findings

    found = []
    for finding in findings():
        found.append(finding)
        if not as_json:
            _row(finding.name, finding.value)
            if finding.remedy:
                _row("", f"{finding.status}: {finding.remedy}", _COLORS[finding.status])
    ok = all(finding.status != "error" for finding in found)
    if as_json:
        output.as_json({"ok": ok, "findings": list(map(dataclasses.asdict, found))})
    if not ok:
        raise click.exceptions.Exit(1)


def _row(name: str, text: str, color: str | None = None) -> None:
    lines = textwrap.wrap(plain(text), _LINE_WIDTH - _NAME_WIDTH, break_on_hyphens=False)
    body = ("\n" + " " * _NAME_WIDTH).join(lines)
    click.echo(click.style(name.ljust(_NAME_WIDTH), bold=True) + click.style(body, fg=color))
