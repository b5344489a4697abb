"""Sends a command's picture to a file, or else draws it in the terminal."""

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


def plot_file(plot: str | None, as_json: bool) -> Path | None:
    """Checks a --plot for which - means the terminal, and returns the file, if it names one."""
    if plot == "-" and as_json:
        raise UsageError("--json and --plot - would share standard output; plot to a file")
    path = None if plot in (None, "-") else Path(plot)
    require_picture_format(path)
    return path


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
