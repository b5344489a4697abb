"""Prints what `rtdsp measure` has found: a line for each take, and a summary at the end."""

import contextlib
import os
import shlex
import subprocess
import sys
from collections.abc import Iterator, Sequence

import click

from rtdsp.cli.common import output
from rtdsp.cli.common.pictures import present
from rtdsp.cli.measure.options import MeasureOptions
from rtdsp.cli.measure.survey import RoomSurvey, SavedTake, Slot
from rtdsp.measuring.summary import Summary, summarize
from rtdsp.plots.measurement import responses
from rtdsp.text import counted, plain, short_hz

_HIGH_DISTORTION_PERCENT = 10


def say(text: str) -> None:
    """Prints guidance to standard error, since it is not part of the result."""
    click.echo("\n".join(map(plain, text.split("\n"))), err=True)


def title(slot: Slot) -> str:
    return (f"speaker {slot.speaker}" if slot.speaker else "the speaker") + (
        ", without the chain" if slot.before else ""
    )


def describe_take(saved: SavedTake) -> str:
    take = saved.take
    facts = [] if saved.level_dbfs is None else [f"played at {saved.level_dbfs:g} dBFS"]
    facts.append(f"{take.margin_db:.0f} dB above the noise")
    if take.drift_ppm and abs(take.drift_ppm) >= 1:
        facts.append(f"{take.drift_ppm:+.0f} ppm of drift corrected")
    return f"  {title(saved.slot)}: {', '.join(facts)}"


def command_line(*words: str) -> str:
    join = subprocess.list2cmdline if sys.platform == "win32" else shlex.join
    return join(["rtdsp", *words])


@contextlib.contextmanager
def reporting(survey: RoomSurvey, options: MeasureOptions) -> Iterator[None]:
    """Reports the saved takes on leaving the context, even after an error or Ctrl-C."""
    try:
        yield
    finally:
        if survey.saved:
            _report(survey, options)


def _report(survey: RoomSurvey, options: MeasureOptions) -> None:
    summaries = {}
    for name in dict.fromkeys(saved.slot.speaker for saved in survey.saved):
        after, before = survey.of(name), survey.of(name, before=True)
        # Drop a take without the chain whose partner is missing, or it would spoil the comparison.
        after, before = (after, before[: len(after)]) if after else (before, [])
        takes, curves = [each.take for each in after], [each.response.curve for each in after]
        summaries[name] = summarize(takes, curves, [each.response.curve for each in before])
    say("")
    for name, summary in summaries.items():
        _advise(title(Slot(name, 1)), summary)
    if options.plot or not options.as_json:
        present(responses(survey.out.stem, summaries, details=bool(options.plot)), options.plot)
    steps = _next_steps(survey, summaries)
    if options.as_json:
        speakers = [_speaker_json(name, summary) for name, summary in summaries.items()]
        takes_json = [_take_json(saved) for saved in survey.saved]
        output.as_json(
            {"out": str(survey.out), "takes": takes_json, "speakers": speakers, "next": steps}
        )
        return
    click.echo("" if options.plot else "\n", nl=False)
    _print_table(summaries)
    average = any(not each.slot.before and each.path != survey.out for each in survey.saved)
    total = f"Saved {counted(len(survey.saved), 'take')}"
    click.echo(f"\n{total}{f', and the average as {plain(str(survey.out))}' * average}. Next:")
    for step in steps:
        click.echo(f"  {plain(step)}")


def _advise(speaker: str, summary: Summary) -> None:
    if summary.trusted != summary.band:
        low, high = map(short_hz, summary.trusted)
        output.notice(f"{speaker} stands clear of the noise only from {low} to {high} Hz")
    if doubtful := sorted({round(hz) for take in summary.takes for hz in take.doubtful_hz}):
        places = ", ".join(map(short_hz, doubtful))
        output.notice(f"{speaker}: hum or noise may have bent the curve near {places} Hz")
    if summary.distortion and summary.distortion[0] > _HIGH_DISTORTION_PERCENT:
        output.warning(
            f"{speaker} has {summary.distortion[0]:.0f}% of distortion at "
            f"{short_hz(summary.distortion[1])} Hz; something strains or rattles, so try it quieter"
        )


def _print_table(summaries: dict[str, Summary]) -> None:
    rows = []
    for name, summary in summaries.items():
        ripples = [
            "-" if now is None else f"{now:.2f}" if was is None else f"{was:.2f} -> {now:.2f}"
            for was, now in zip(summary.ripples_before, summary.ripples, strict=True)
        ]
        worst = summary.distortion
        distortion = f"{worst[0]:.2f}% at {short_hz(worst[1])} Hz" if worst else "-"
        rows.append((name or "-", *ripples, distortion))
    header = "speaker", "bass ripple, dB", "above 300 Hz, dB", "most distortion"
    output.table(header, rows, left=1)


def _next_steps(survey: RoomSurvey, summaries: dict[str, Summary]) -> list[str]:
    """Suggests `rtdsp fit` commands for the uncorrected takes. Left and right share a preset."""
    groups = [[name for name in summaries if name in ("L", "R")]]
    groups += [[name] for name in summaries if name not in groups[0]]
    steps = []
    for names in filter(None, groups):
        takes = [each for name in names for each in survey.of(name, before=True) or survey.of(name)]
        words = ["fit", *(_as_argument(saved.path) for saved in takes), "--room"]
        words += _range_words([summaries[name] for name in names])
        stem = survey.out.stem + ("" if names[0] in ("L", "R", "") else f"-{names[0]}")
        steps.append(
            command_line(*words, "--out", _as_argument(survey.out.parent / f"{stem}.toml"))
        )
    return steps


def _range_words(summaries: Sequence[Summary]) -> list[str]:
    if all(summary.trusted == summary.band for summary in summaries):
        return []
    lows, highs = zip(*(summary.trusted for summary in summaries), strict=True)
    return ["--range", f"{max(lows):.0f},{min(highs):.0f}"]


def _as_argument(path: os.PathLike[str]) -> str:
    return f".{os.sep}{path}" if str(path).startswith("-") else str(path)


def _take_json(saved: SavedTake) -> dict[str, object]:
    return {
        "path": str(saved.path),
        **saved.slot._asdict(),
        "level_dbfs": saved.level_dbfs,
        "peak_dbfs": saved.take.peak_dbfs,
        "snr_db": saved.take.margin_db,
        "drift_ppm": saved.take.drift_ppm,
    }


def _speaker_json(name: str, summary: Summary) -> dict[str, object]:
    percent, hz = summary.distortion or (None, None)
    return {
        "speaker": name,
        "range_hz": summary.trusted,
        "ripple_db": summary.ripples,
        "ripple_before_db": summary.ripples_before,
        "distortion_percent": percent,
        "distortion_hz": hz,
    }
