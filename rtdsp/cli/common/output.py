"""Results go to standard output; notices and errors to standard error."""

import json
from collections.abc import Iterable, Mapping, Sequence

import click

from rtdsp.text import plain


def notices(messages: Iterable[str]) -> None:
    for message in messages:
        _tell("notice", "cyan", message)


def warning(message: str) -> None:
    _tell("warning", "yellow", message)


def error(message: str) -> None:
    _tell("error", "red", message)


def as_json(result: Mapping[str, object]) -> None:
    click.echo(json.dumps(result, allow_nan=False))


def table(header: Sequence[str], rows: Iterable[Sequence[str]], *, left: int = 0) -> None:
    """Aligned columns: the first `left` of them to the left, the rest to the right."""
    lines = [[plain(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for number, line in enumerate(lines):
        cells = (
            cell.ljust(width) if column < left else cell.rjust(width)
            for column, (cell, width) in enumerate(zip(line, widths, strict=True))
        )
        click.secho("  ".join(cells).rstrip(), bold=number == 0)


def _tell(label: str, color: str, message: str) -> None:
    text = "\n".join(map(plain, message.split("\n")))
    click.echo(f"{click.style(label + ':', fg=color, bold=True)} {text}", err=True)
