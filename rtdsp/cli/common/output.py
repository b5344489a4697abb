"""Prints results to standard output, and notices, warnings and errors to standard error."""

import json
from collections.abc import Iterable, Mapping, Sequence

import click

from rtdsp.text import plain


def notice(message: str) -> None:
    _tell("notice", "cyan", message)


def notices(messages: Iterable[str]) -> None:
    for message in messages:
        notice(message)


def warning(message: str) -> None:
    _tell("warning", "yellow", message)


def error(message: str) -> None:
    _tell("error", "red", message)


def as_json(result: Mapping[str, object]) -> None:
    click.echo(json.dumps(result, allow_nan=False))


def table(header: Sequence[str], rows: Iterable[Sequence[str]], *, left: int = 0) -> None:
    """Prints aligned columns, the first `left` of them flush left. `header` may be empty."""
    lines = [[plain(cell) for cell in row] for row in (header, *rows) if row]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for number, line in enumerate(lines):
        cells = (
            cell.ljust(width) if column < left else cell.rjust(width)
            for column, (cell, width) in enumerate(zip(line, widths, strict=True))
        )
        click.secho("  ".join(cells).rstrip(), bold=number == 0 if header else None)


def _tell(label: str, color: str, message: str) -> None:
    text = "\n".join(map(plain, message.split("\n")))
    click.echo(f"{click.style(label + ':', fg=color, bold=True)} {text}", err=True)
