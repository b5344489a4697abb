"""Where a command's picture goes: to a file, or else to the terminal."""

from __future__ import annotations

import shutil
from pathlib import Path
from typing import TYPE_CHECKING

import click

from rtdsp.cli.common import output
from rtdsp.errors import UsageError
from rtdsp.text import quoted

if TYPE_CHECKING:
    from rtdsp.plots.model import Picture


def require_picture_format(out: Path | None) -> None:
    if out and out.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise UsageError(f"cannot tell a format from {quoted(out)}; end it in .png, .svg or .pdf")


def present(picture: Picture, out: Path | None) -> None:
    output.notices(picture.notices)
    if not picture.panels:
        return
    if out:
        from rtdsp.plots.figure import save

        save(picture, out)
    else:
        from rtdsp.plots.terminal import render

        click.echo("\n".join(render(picture, shutil.get_terminal_size().columns)))
