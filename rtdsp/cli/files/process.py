from __future__ import annotations

import contextlib
import gc
import importlib
import os
import sys
from typing import TYPE_CHECKING, Any, BinaryIO, TextIO

import click

from rtdsp.chain.kinds import Number
from rtdsp.cli.common import output
from rtdsp.cli.common.chain_options import ChainRequest, chain_options
from rtdsp.cli.common.options import AUDIO_RATE, Value, json_option
from rtdsp.cli.common.progress import ProgressBar
from rtdsp.cli.common.quiet import quiet_libraries
from rtdsp.cli.common.terminal import is_terminal
from rtdsp.cli.files.process_report import report_batch, report_file
from rtdsp.errors import UsageError
from rtdsp.text import counted

if TYPE_CHECKING:
    from rtdsp.chain.chain import Chain
    from rtdsp.files.batch.batch import FileOutcome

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
@click.option("--normalize", type=Value(Number(unit="dB"), "db"), help="Set the peak, in dBFS.")
@click.option(
    "--lufs",
    type=Value(Number(unit="LUFS"), "lufs"),
    help="Set the loudness, e.g. -16, limiting the peaks if need be.",
)
@click.option(
    "--true-peak",
    type=Value(Number(unit="dBTP"), "dbtp"),
    help="Limit the true peak.  [default: -1 with --lufs]",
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
        options |= {"skip_existing": skip_existing, "jobs": jobs}
        _many_files(paths, out_dir, request.chain(), cluster, as_json, options)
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
    """Importing is most of a short job, and leaves no garbage to search for."""
    gc.disable()
    importlib.import_module("rtdsp.files.process")
    gc.freeze()
    gc.enable()


def _one_file(source: str, target: str, chain: Chain, as_json: bool, options: Any) -> None:
    from rtdsp.files import places
    from rtdsp.files.process import process_file

    reading = _standard(sys.stdin, "input") if source == "-" else source
    writing = _standard(sys.stdout, "output") if target == "-" else target
    standard, written = places.status(sys.stdout.buffer), places.status(writing)
    # On Windows a device such as NUL has no identity, and would be the same as any other.
    is_same = standard and written and written.st_ino and os.path.samestat(standard, written)
    is_piped = target == "-" or bool(is_same)
    with quiet_libraries(), ProgressBar() as bar:
        result = process_file(reading, writing, chain, progress=bar.show, **options)
    report_file(result, None if is_piped else target, as_json)


def _many_files(
    paths: tuple[str, ...],
    out_dir: str | None,
    chain: Chain,
    cluster: str | None,
    as_json: bool,
    options: Any,
) -> None:
    from rtdsp.files.batch.batch import process_files
    from rtdsp.files.batch.cluster import cluster_executor

    outcomes: list[FileOutcome] = []
    bar = ProgressBar()

    def finished(outcome: FileOutcome) -> None:
        outcomes.append(outcome)
        bar.label = f"{counted(len(outcomes), 'file')} done"
        for warning in outcome.result.warnings if outcome.result else ():
            bar.hide()
            output.warning(warning)

    workers = contextlib.nullcontext() if cluster is None else cluster_executor(cluster)
    try:
        with workers as executor, quiet_libraries(), bar:
            options |= {"executor": executor, "progress": bar.show, "finished": finished}
            outcomes = process_files(paths, out_dir, chain, **options)
    except KeyboardInterrupt:
        # Nothing else tells which files have been replaced, and must not be filtered again.
        if out_dir is None:
            output.notices(f"replaced {each.input}" for each in outcomes if each.result)
        report_batch(outcomes, as_json)
        raise
    report_batch(outcomes, as_json)
    if any(outcome.error for outcome in outcomes):
        raise click.exceptions.Exit(1)


def _standard(stream: TextIO, role: str) -> BinaryIO:
    if is_terminal(stream):
        raise UsageError(f"standard {role} is a terminal; use a pipe, or name a file in place of -")
    return stream.buffer
