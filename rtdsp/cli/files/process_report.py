"""What `rtdsp process` says about its results."""

from __future__ import annotations

import collections
import dataclasses
import json
from typing import TYPE_CHECKING

import click

from rtdsp.cli.common import output
from rtdsp.text import counted, plain

if TYPE_CHECKING:
    from rtdsp.files.batch.batch import FileOutcome
    from rtdsp.files.process import FileResult


def report_file(result: FileResult, name: str | None, as_json: bool) -> None:
    """Without a `name`, standard output holds the audio, and results must stay out of it."""
    output.notices(result.notices)
    for warning in result.warnings:
        output.warning(warning)
    if as_json:
        click.echo(json.dumps(dataclasses.asdict(result)), err=name is None)
    elif name is not None:
        click.echo(f"{plain(name)}: {_describe(result)}")


def report_batch(outcomes: list[FileOutcome], as_json: bool) -> None:
    """Each notice once, then the failures, then the totals."""
    noticed = collections.defaultdict(list)
    for outcome in outcomes:
        for notice in outcome.result.notices if outcome.result else ():
            noticed[notice].append(outcome.input)
    for notice, (first, *others) in noticed.items():
        more = f" and {counted(len(others), 'other')}" if others else ""
        output.notices([f"{plain(str(first))}{more}: {notice}"])
    errors = [outcome.error for outcome in outcomes if outcome.error]
    for error in errors:
        output.error(error)
    results = [outcome.result for outcome in outcomes if outcome.result]
    skipped = sum(outcome.skipped for outcome in outcomes)
    totals = {"written": len(results), "skipped": skipped, "failed": len(errors)}
    if as_json:
        output.as_json({**totals, "files": list(map(_entry, outcomes))})
        return
    parts = [f"{counted(len(results), 'file')} written"]
    parts += (f"{totals[word]:,} {word}" for word in ("skipped", "failed") if totals[word])
    if clipped := sum(result.clipped > 0 for result in results):
        parts[0] += f" ({clipped:,} with clipping)"
    click.echo(", ".join(parts))


def _describe(result: FileResult) -> str:
    minutes, seconds = divmod(round(result.frames / result.rate, 2), 60)
    parts = [
        f"{minutes:.0f}:{seconds:05.2f}",
        f"{result.rate} Hz",
        counted(result.channels, "channel"),
        result.subtype + (" with dither" if result.dithered else ""),
        *([f"{result.bitrate / 1000:.0f} kbit/s"] if result.bitrate else []),
        f"peak {result.peak_dbfs:+z.2f} dBFS" if result.peak_dbfs > -200 else "silent",
    ]
    if result.integrated_lufs is not None:
        parts.append(f"{result.integrated_lufs:z.1f} LUFS")
    if result.true_peak_dbtp is not None and result.true_peak_dbtp > -200:
        parts.append(f"true peak {result.true_peak_dbtp:+z.2f} dBTP")
    if result.gain_db:
        parts.append(f"gain {result.gain_db:+.2f} dB")
    return ", ".join(parts)


def _entry(outcome: FileOutcome) -> dict[str, object]:
    return {
        "input": str(outcome.input),
        "output": outcome.output and str(outcome.output),
        "skipped": outcome.skipped,
        "error": outcome.error,
        **(dataclasses.asdict(outcome.result) if outcome.result else {}),
    }
