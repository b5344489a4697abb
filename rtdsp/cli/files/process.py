from __future__ import annotations

import collections
import contextlib
import dataclasses
import gc
import importlib
import json
import os
import sys
from typing import TYPE_CHECKING, Any, BinaryIO, TextIO

import click

from rtdsp.chain.kinds import Number
from rtdsp.cli.common import output
from rtdsp.cli.common.chain_options import ChainRequest, chain_options
from rtdsp.cli.common.options import AUDIO_RATE, json_option, number_option
from rtdsp.cli.common.progress import ProgressBar
from rtdsp.cli.common.terminal import is_terminal, silence_native_libraries
from rtdsp.errors import UsageError
from rtdsp.text import counted, plain

if TYPE_CHECKING:
    from rtdsp.chain.chain import Chain
    from rtdsp.files.batch.batch import FileOutcome
    from rtdsp.files.process import FileResult

_EXAMPLES = """\b
Examples:
  rtdsp process in.wav out.flac -p bass-boost --guard
  rtdsp process music --out-dir louder -g 3,2,0,0,0,2,3 --normalize -1
  rtdsp process talk.wav talk.mp3 -p broadcast --lufs -16
  rtdsp process film.mkv clearer.mkv -p voice --stream 2
  sox in.aiff -t wav - | rtdsp process - - -f "highpass freq=80" | aplay
"""


@click.command("process", epilog=_EXAMPLES)
@click.argument("paths", nargs=-1, metavar="IN OUT | IN... --out-dir DIR | IN... --in-place")
@chain_options
@click.option("--dehum", is_flag=True, help="Find mains hum in each file, and notch it out.")
@click.option("--guard", is_flag=True, help="Lower the gain just enough to avoid clipping.")
@number_option("--normalize", Number(unit="dB"), "Set the peak, in dBFS.")
@number_option(
    "--lufs", Number(unit="LUFS"), "Set the loudness, e.g. -16, limiting the peaks if need be."
)
@number_option(
    "--true-peak", Number(unit="dBTP"), "Limit the true peak.  [default: -1 with --lufs]"
)
@click.option("--album", is_flag=True, help="With --lufs, give a whole batch one gain.")
@click.option("--tail", is_flag=True, help="Keep what rings on after the input ends.")
@click.option("--format", metavar="EXT", help="wav, flac, mp3, raw...  [default: OUT's extension]")
@click.option("--subtype", metavar="NAME", help="PCM_16, PCM_24, FLOAT...  [default: the input's]")
@click.option("--rate", type=AUDIO_RATE, help="Resample, after the chain.")
@click.option(
    "--bitrate", metavar="BITS", help="Of lossy output, e.g. 96k.  [default: the input's]"
)
@click.option(
    "--dither/--no-dither", default=None, help="TPDF.  [default: when the bit depth falls]"
)
@click.option("--seed", type=int, default=0, metavar="N", help="Of the dither.  [default: 0]")
@click.option("--raw", metavar="SUBTYPE,HZ,N", help="IN has no header, and is e.g. PCM_16,44100,2.")
@click.option("--stream", type=int, metavar="N", help="The audio track of IN to take, from 1.")
@click.option("--force", is_flag=True, help="Replace an output that exists.")
@click.option("--in-place", is_flag=True, help="Replace each input, once its output is checked.")
@click.option("--out-dir", metavar="DIR", help="Mirror files, folders and globs here.")
@click.option("--skip-existing", is_flag=True, help="Leave outputs that exist, to resume a batch.")
@click.option("-j", "--jobs", type=int, metavar="N", help="Files at once.  [default: one a core]")
@click.option("--cluster", metavar="ADDRESS", help="Run a batch on this dask scheduler.")
@json_option
def command(
    request: ChainRequest,
    paths: tuple[str, ...],
    out_dir: str | None,
    skip_existing: bool,
    jobs: int | None,
    cluster: str | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Filter audio files, keeping their length, format and tags.

    From a film to a film, the picture and the other streams are copied.

    IN and OUT may be -, for standard input and output. Put -- before a name that starts with a
    dash.
    """
    if not paths:
        raise UsageError("give an input and an output, as in: rtdsp process in.wav out.wav -p flat")
    _import_quickly()
    for_batch = out_dir is not None or skip_existing or jobs is not None or cluster is not None
    if options["in_place"] and not for_batch and len(paths) == 1 and os.path.isfile(paths[0]):  # noqa: PTH113
        _one_file(paths[0], paths[0], request.chain(), as_json, options)
    elif out_dir is not None or options["in_place"]:
        if "-" in paths or out_dir == "":
            raise UsageError("--out-dir and --in-place take files and folders, not '-' or ''")
        options |= {"skip_existing": skip_existing, "jobs": jobs, "cluster": cluster}
        _many_files(paths, out_dir, request.chain(), as_json, options)
    elif skip_existing or cluster is not None:
        raise UsageError("--skip-existing and --cluster are for a batch; give --out-dir DIR")
    elif options["album"]:
        raise UsageError("--album is for a batch; give all its files, and --out-dir DIR")
    elif len(paths) == 2:
        _one_file(paths[0], paths[1], request.chain(), as_json, options)
    else:
        raise UsageError(
            f"got {counted(len(paths), 'name')}; give IN and OUT, or --out-dir DIR, or --in-place"
        )


def _import_quickly() -> None:
    """Imports with garbage collection off: importing is most of a short job, and makes none."""
    gc.disable()
    importlib.import_module("rtdsp.files.process")
    gc.freeze()
    gc.enable()


def _one_file(source: str, target: str, chain: Chain, as_json: bool, options: Any) -> None:
    from rtdsp.files import places
    from rtdsp.files.process import process_file

    reading = _standard_stream(sys.stdin, "input") if source == "-" else source
    writing = _standard_stream(sys.stdout, "output") if target == "-" else target
    standard, written = places.status(sys.stdout.buffer), places.status(writing)
    # On Windows a device such as NUL has no identity, and would be the same as any other.
    is_same = standard and written and written.st_ino and os.path.samestat(standard, written)
    is_piped = target == "-" or bool(is_same)
    with silence_native_libraries(), ProgressBar() as bar:
        result = process_file(reading, writing, chain, progress=bar.show, **options)
    _report_file(result, None if is_piped else target, as_json)


def _many_files(
    paths: tuple[str, ...], out_dir: str | None, chain: Chain, as_json: bool, options: Any
) -> None:
    from rtdsp.files.batch.batch import process_files
    from rtdsp.files.batch.dispatch import cluster_executor

    outcomes: list[FileOutcome] = []
    bar, cluster = ProgressBar(), options.pop("cluster")

    def finished(outcome: FileOutcome) -> None:
        outcomes.append(outcome)
        bar.label = f"{counted(len(outcomes), 'file')} done"
        for warning in outcome.result.warnings if outcome.result else ():
            bar.hide()
            output.warning(warning)

    workers = contextlib.nullcontext() if cluster is None else cluster_executor(cluster)
    try:
        with workers as executor, silence_native_libraries(), bar:
            options |= {"executor": executor, "progress": bar.show, "finished": finished}
            outcomes = process_files(paths, out_dir, chain, **options)
    except KeyboardInterrupt:
        # Nothing else tells which files have been replaced, and must not be filtered again.
        if out_dir is None:
            output.notices(f"replaced {each.input}" for each in outcomes if each.result)
        _report_batch(outcomes, as_json)
        raise
    _report_batch(outcomes, as_json)
    if any(outcome.error for outcome in outcomes):
        raise click.exceptions.Exit(1)


def _standard_stream(stream: TextIO, role: str) -> BinaryIO:
    if is_terminal(stream):
        raise UsageError(f"standard {role} is a terminal; use a pipe, or name a file in place of -")
    return stream.buffer


def _report_file(result: FileResult, name: str | None, as_json: bool) -> None:
    """Prints one result. With no `name`, standard output carries the audio and is left alone."""
    output.notices(result.notices)
    for warning in result.warnings:
        output.warning(warning)
    if as_json:
        click.echo(json.dumps(dataclasses.asdict(result)), err=name is None)
    elif name is not None:
        click.echo(f"{plain(name)}: {_describe(result)}")


def _report_batch(outcomes: list[FileOutcome], as_json: bool) -> None:
    """Prints each distinct notice once, then the failures, then the totals."""
    noticed = collections.defaultdict(list)
    for outcome in outcomes:
        for notice in outcome.result.notices if outcome.result else ():
            noticed[notice].append(outcome.input)
    for notice, (first, *others) in noticed.items():
        more = f" and {counted(len(others), 'other')}" if others else ""
        output.notice(f"{plain(str(first))}{more}: {notice}")
    errors = [outcome.error for outcome in outcomes if outcome.error]
    for error in errors:
        output.error(error)
    results = [outcome.result for outcome in outcomes if outcome.result]
    skipped = sum(outcome.skipped for outcome in outcomes)
    totals = {"written": len(results), "skipped": skipped, "failed": len(errors)}
    if as_json:
        output.as_json({**totals, "files": list(map(_outcome_json, outcomes))})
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


def _outcome_json(outcome: FileOutcome) -> dict[str, object]:
    return {
        "input": str(outcome.input),
        "output": outcome.output and str(outcome.output),
        "skipped": outcome.skipped,
        "error": outcome.error,
        **(dataclasses.asdict(outcome.result) if outcome.result else {}),
    }
