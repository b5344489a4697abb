"""Prints a fit: its filters, the error before and after, and what it left uncorrected."""

import dataclasses
import math
import shutil
import textwrap

import click

from rtdsp.chain.stage import Stage
from rtdsp.chain.stages.fir import Fir
from rtdsp.cli.common import output
from rtdsp.fitting.goal import TOP_OCTAVE_HZ, Uncorrected
from rtdsp.fitting.result import Fit, rms_errors
from rtdsp.text import plain, short_hz


def as_json(fit: Fit) -> dict[str, object]:
    return {
        "stages": [stage.to_dict() for stage in fit.chain],
        "rms_before_db": round(fit.rms_before_db, 3),
        "rms_after_db": round(fit.rms_after_db, 3),
        "uncorrected": [dataclasses.asdict(note) for note in fit.uncorrected],
        "notices": fit.notices,
    }


def show(fit: Fit, out: str | None) -> None:
    for number, stage in enumerate(fit.chain, 1):
        click.echo(f"{number:>3}  {_describe(stage)}")
    if not len(fit.chain):
        click.echo("No filter would bring it closer.")
    click.echo()
    output.table(("error in dB", "before", "after"), _errors(fit), left=1)
    if fit.uncorrected:
        click.secho("\nleft uncorrected", bold=True)
    width = max(shutil.get_terminal_size().columns - 1, 40)
    for line in _grouped(fit.uncorrected):
        click.echo(textwrap.fill(line, width, initial_indent="  ", subsequent_indent="    "))
    click.echo(f"\nWrote {plain(out)}" if out else "\nTo keep it, add --out NAME.toml")


def _describe(stage: Stage) -> str:
    if not (isinstance(stage, Fir) and stage.curve):
        return str(stage)
    side = f", channel {stage.channels[0]}" if stage.channels else ""
    return f"fir of {stage.length:,} taps through {len(stage.curve)} points, minimum phase{side}"


def _errors(fit: Fit) -> list[tuple[str, str, str]]:
    goal = fit.sides[0].goal
    low, high = goal.hz[goal.judged][[0, -1]]
    high = TOP_OCTAVE_HZ if goal.rough_top else high
    rows = [(f"RMS, {_hz_range(low, high)} Hz", fit.rms_before_db, fit.rms_after_db)]
    if math.isfinite(bass := goal.broad_above) and all(
        2 * side.goal.span[0] < bass < side.goal.span[1] / 2 for side in fit.sides
    ):
        rows.append((f"RMS, {_hz_range(low, bass)} Hz", *rms_errors(fit.sides, bass)))
    for side in fit.sides:
        if levels := side.top_octave_db:
            rows.append((f"level above 10k Hz {side.goal.side or ''}".strip(), *levels))
    return [(name, f"{before:z.2f}", f"{after:z.2f}") for name, before, after in rows]


def _grouped(notes: tuple[Uncorrected, ...]) -> list[str]:
    """Returns a line for each reason. A range that applies to both sides is listed once."""
    by_reason: dict[str, dict[str, list[str]]] = {}
    for note in sorted(notes, key=lambda note: note.low_hz):
        span = _hz_range(note.low_hz, note.high_hz)
        by_reason.setdefault(note.reason, {}).setdefault(span, []).append(note.side or "")

    def with_side(span: str, sides: list[str]) -> str:
        return f"{span} ({sides[0]})" if len(sides) == 1 and sides[0] else span

    return [
        f"{', '.join(with_side(*each) for each in spans.items())} Hz: {reason}"
        for reason, spans in by_reason.items()
    ]


def _hz_range(low: float, high: float) -> str:
    start, end = (short_hz(float(f"{hz:.2g}")) for hz in (low, high))
    return start if start == end else f"{start}-{end}"
