import dataclasses
from typing import Any

import click

from rtdsp.chain.channels import CHANNELS
from rtdsp.chain.kinds import ListOf, Number
from rtdsp.cli.common.chain_options import ChainRequest, chain_options
from rtdsp.cli.common.options import Value, file_option, json_option, number_option, was_given
from rtdsp.cli.common.pictures import require_picture_format
from rtdsp.cli.common.stream_options import input_options, output_options
from rtdsp.cli.measure.options import MeasureOptions
from rtdsp.errors import UsageError

_MOST_POSITIONS = 32
# These are the options that go with --write-sweep, and with --recording.
_FOR_WRITING = {"write_sweep", "speakers", "output_channels", "rate", "level", "seconds", "band"}
_FOR_RECORDINGS = {
    *("recordings", "sweep", "input_channels", "calibration", "pre_ringing"),
    *("out", "impulse", "plot", "as_json"),
}
_EXAMPLES = """\b
Examples:
  rtdsp measure --out room.txt --input UMIK --calibration umik_90deg.txt --positions 5
  rtdsp measure --out check.txt -p room.toml --plot check.png
  rtdsp measure --write-sweep sweep.wav
  rtdsp measure --sweep sweep.wav --recording phone.wav --out room.txt
"""


@click.command("measure", epilog=_EXAMPLES)
@file_option(
    "-o",
    "--out",
    help="For the average, such as room.txt. Each take goes beside it, as in room-L1.txt.",
)
@number_option(
    "--positions",
    Number(1, _MOST_POSITIONS, whole=True),
    "How many places the microphone is put in. Five or more give a safer correction.",
    default=1,
)
@number_option(
    "--pause",
    Number(0, 600, "s"),
    "Wait this long before each position, and ask nothing.  "
    "[default: for Enter; with no terminal, 10 s between positions]",
)
@file_option("--calibration", help="The microphone's calibration.")
@click.option(
    "--speakers",
    type=Value(CHANNELS, "l,r,..."),
    help="Measure only these, by name or number.  [default: all]",
)
@number_option(
    "--level",
    Number(-80, -3, "dB"),
    "Rise to this peak, in dBFS.  [default: as far as is needed, and -18 at most]",
)
@number_option(
    "--seconds",
    Number(1, 60, "s"),
    "The sweep's length. Each doubling gains 3 dB on the noise.",
    default=6,
)
@click.option(
    "--range",
    "band",
    type=Value(ListOf(Number(10, 40_000, "Hz"), 2, 2), "low,high"),
    default="20,20k",
    show_default=True,
    help="What to measure, in Hz. The sweep fades in over the octave below.",
)
@click.option(
    "--pre-ringing",
    is_flag=True,
    help="A linear-phase filter outside rtdsp is on the way, so do not take it for a dropout.",
)
@click.option("--impulse", is_flag=True, help="Write each take's impulse response too, as WAV.")
@file_option("--plot", help="Write a .png, .svg or .pdf instead of drawing in the terminal.")
@click.option("--force", is_flag=True, help="Replace files that exist.")
@json_option
@input_options
@output_options
@chain_options
@file_option("--write-sweep", help="Only write the sweep, as WAV or FLAC, to be played elsewhere.")
@file_option(
    "--recording",
    "recordings",
    multiple=True,
    help="Play nothing, and analyze this recording of --sweep. Give one for each position.",
)
@file_option("--sweep", help="What was played: ours, or any other.")
def command(request: ChainRequest, **options: Any) -> None:
    """Measure speakers in a room with a sweep.

    Each speaker first plays chirps that rise from very quiet, and then a sweep. The microphone is
    never played, so nothing can howl. With a chain, each is measured without it and through it.
    The files go straight into 'rtdsp fit --room', and REW reads them too.
    """
    names = [field.name for field in dataclasses.fields(MeasureOptions) if field.name in options]
    own = {name: options.pop(name) for name in names}
    _check(given := MeasureOptions(**own, stream=options))
    if given.write_sweep:
        from rtdsp.cli.measure.offline import write_sweep

        write_sweep(given)
    elif given.recordings:
        from rtdsp.cli.measure.offline import analyze_recordings

        analyze_recordings(given)
    else:
        from rtdsp.cli.measure.guide import measure

        measure(given, request.chain() if request.describes_a_chain else None)


def _check(given: MeasureOptions) -> None:
    require_picture_format(given.plot)
    low, high = given.band
    if high < 2 * low:
        raise UsageError(f"--range must rise by an octave, as in 20,2k; {low:g},{high:g} does not")
    if given.write_sweep:
        _require_only(_FOR_WRITING, "--write-sweep, which only writes the sweep")
        return
    if bool(given.recordings) != bool(given.sweep):
        raise UsageError("give both the --sweep that was played and its --recording")
    if len(given.recordings) > _MOST_POSITIONS:
        raise UsageError(f"give at most {_MOST_POSITIONS} recordings, not {len(given.recordings)}")
    if given.recordings:
        _require_only(_FOR_RECORDINGS, "--recording, which plays nothing")
    if given.out is None:
        raise UsageError("say where the measurement goes, as in --out room.txt")


def _require_only(names: set[str], other: str) -> None:
    for option in click.get_current_context().command.params:
        if was_given(option.name or "") and option.name not in {*names, "force"}:
            raise UsageError(f"{max(option.opts, key=len)} does not go with {other}")
