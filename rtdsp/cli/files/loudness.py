from __future__ import annotations

import math
import sys
from typing import TYPE_CHECKING

import click

from rtdsp.cli.common import output
from rtdsp.cli.common.options import json_option
from rtdsp.cli.common.pictures import plot_file, present
from rtdsp.cli.common.progress import ProgressBar
from rtdsp.cli.common.terminal import silence_native_libraries
from rtdsp.errors import AudioFileError, UsageError
from rtdsp.text import counted

if TYPE_CHECKING:
    from rtdsp.files.loudness import Loudness, LoudnessSurvey

_EXAMPLES = """\b
Examples:
  rtdsp loudness episode.wav --plot -
  rtdsp loudness album --json
  rtdsp process in.wav - -p broadcast | rtdsp loudness -
"""
# This maps each figure's JSON key to its heading and its unit.
_FIGURES = {
    "integrated_lufs": ("integrated", "LUFS"),
    "range_lu": ("range", "LU"),
    "true_peak_dbtp": ("true peak", "dBTP"),
    "max_momentary_lufs": ("max 0.4 s", "LUFS"),
    "max_short_term_lufs": ("max 3 s", "LUFS"),
}


@click.command("loudness", epilog=_EXAMPLES)
@click.argument("paths", nargs=-1, metavar="FILE...")
@click.option(
    "--plot",
    metavar="FILE",
    help="Draw the loudness over time: to a .png, .svg or .pdf, or with - in the terminal.",
)
@click.option("--stream", type=int, metavar="N", help="The audio track to take, from 1.")
@json_option
def command(paths: tuple[str, ...], plot: str | None, stream: int | None, as_json: bool) -> None:
    """Measure loudness and true peak by EBU R128.

    It gives the integrated loudness, its range, the true peak, and the greatest momentary (0.4 s)
    and short-term (3 s) loudness. FILE may be a folder, a glob, or - for standard input. Several
    files are also measured together, as an album.
    """
    from rtdsp.files.loudness import LoudnessSurvey

    if not paths:
        raise UsageError("give a file or a folder, as in: rtdsp loudness episode.wav")
    if "-" in paths and sys.stdin.isatty():
        raise UsageError("standard input is a terminal; use a pipe, or name a file in place of -")
    picture_file = plot_file(plot, as_json)

    survey = LoudnessSurvey(history=plot is not None, stream=stream)
    errors = _measure(survey, paths)
    whole = survey.together() if survey.files else None
    output.notices(whole.notices if whole else ())
    for error in errors:
        output.error(error)
    if as_json:
        files = [{"path": f.path, **_figures(f), "notices": f.notices} for f in survey.files]
        output.as_json({"files": files, "together": whole and _figures(whole), "errors": errors})
    elif whole:
        rows = [_row(each, each.path or "") for each in whole.files]
        rows += [_row(whole, f"{len(rows):,} files together")] if len(rows) > 1 else []
        output.table(("file", *(heading for heading, _ in _FIGURES.values())), rows, left=1)
    if plot is not None and whole:
        from rtdsp.plots.loudness import over_time

        if plot == "-":
            click.echo()
        present(over_time(whole.files), picture_file)
    if errors:
        raise click.exceptions.Exit(1)


def _measure(survey: LoudnessSurvey, paths: tuple[str, ...]) -> list[str]:
    """Measures every file that can be read, and returns the errors of the others."""
    from rtdsp.files.loudness import find_audio

    found, errors = find_audio(path for path in paths if path != "-")
    found += [sys.stdin.buffer] * ("-" in paths)
    with silence_native_libraries(), ProgressBar() as bar:
        for done, place in enumerate(found):
            bar.label = f"{counted(done, 'file')} done" if len(found) > 1 else ""
            try:
                survey.measure(place, lambda share: bar.show((done + share) / len(found)))  # noqa: B023
            except AudioFileError as error:
                errors.append(str(error))
    return errors


def _figures(result: Loudness) -> dict[str, float | None]:
    """The figures for JSON, with None for an infinite one, which JSON cannot express."""
    values = {name: getattr(result, name) for name in (*_FIGURES, "seconds")}
    return {name: round(each, 3) if math.isfinite(each) else None for name, each in values.items()}


def _row(result: Loudness, name: str) -> list[str]:
    values = ((getattr(result, key), unit) for key, (_, unit) in _FIGURES.items())
    return [name, *(f"{each:z.1f} {unit}" if math.isfinite(each) else "-" for each, unit in values)]
