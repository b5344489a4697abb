import contextlib
import sys
from pathlib import Path
from typing import Any

import click

from rtdsp.chain.kinds import ListOf, Number
from rtdsp.cli.common import output
from rtdsp.cli.common.chain_options import ChainRequest, chain_options
from rtdsp.cli.common.options import AUDIO_RATE, Value, json_option, number_option
from rtdsp.cli.common.pictures import plot_file, present
from rtdsp.cli.common.terminal import is_terminal, silence_native_libraries
from rtdsp.errors import UsageError
from rtdsp.formats import minidsp
from rtdsp.formats.common.writers import WRITERS, writer_for
from rtdsp.rates import DEFAULT_RATE
from rtdsp.text import plain

_DB = Number(unit="dB")
_EXAMPLES = """\b
Examples:
  rtdsp fit "Aria L.txt" "Aria R.txt" --target harman.csv --out aria.toml
  rtdsp fit seat*.txt --room --out room.yml --plot room.png
  rtdsp fit take2.wav --like take1.wav --out match.toml
  rtdsp fit -p long-preset.txt --filters 5 --out five.txt
"""


@click.command("fit", epilog=_EXAMPLES)
@click.argument("paths", nargs=-1, metavar="MEASUREMENT...")
@click.option(
    "--target",
    metavar="flat|room|FILE",
    help="What it should become; another headphone will do.  [default: flat, or room]",
)
@number_option("--bass", _DB, "Add a shelf below 105 Hz to the target.")
@number_option("--tilt", _DB, "Add so much an octave to the target; negative is darker.")
@click.option(
    "--room", is_flag=True, help="Cut modes, leave nulls and the roll-off, be broad above the bass."
)
@click.option("--like", metavar="REFERENCE", help="Match a recording's tone to this recording's.")
@click.option("--as-is", is_flag=True, help="The file is the wanted correction itself.")
@click.option("--calibration", metavar="FILE", help="Subtract this microphone calibration.")
@click.option("--column", metavar="NAME", help="The column of levels, in a file with several.")
@click.option("--linked", is_flag=True, help="Average left and right, and correct both alike.")
@click.option(
    "--range",
    type=Value(ListOf(Number(unit="Hz"), 2, 2), "low,high"),
    help="Correct only these frequencies.  [default: 20,20k]",
)
@number_option("--max-boost", _DB, "Of all filters together.  [default: 6; in a room 3; --like 12]")
@number_option("--max-slope", _DB, "Of a boost, in an octave.  [default: 18]")
@number_option("--treble-smoothing", Number(unit="octaves"), "Above 6 to 8 kHz.  [default: 1]")
@click.option(
    "--filters", "count", type=int, metavar="N", help="The most for each side.  [default: 10]"
)
@number_option("--max-gain", _DB, "Of one filter or slider, up or down.  [default: 20]")
@number_option("--max-q", Number(), "Of one filter.  [default: 6; in a room 12; for a chain 20]")
@click.option("--peaks-only", is_flag=True, help="Use no shelves.")
@number_option("--sliders", Number(), "Set 7, 10, 15 or 31 sliders, in place of filters.")
@click.option("--fir", is_flag=True, help="Make a minimum-phase FIR filter, in place of filters.")
@number_option("--taps", Number(), "Its length.  [default: about 0.35 s; in a room 1.4 s]")
@click.option(
    "--rate",
    type=AUDIO_RATE,
    help="The rate that it will run at.  [default: 44100; for minidsp, 96000]",
)
@click.option("--out", metavar="PRESET", help="Write the preset: .toml, .txt, .yml, .conf or .wav.")
@click.option(
    "--to", metavar="FORMAT", help=f"One of {', '.join(WRITERS)}.  [default: as PRESET ends]"
)
@click.option("--channel", metavar="L|R", help="Write only this side.")
@click.option("--force", is_flag=True, help="Replace PRESET if it exists.")
@click.option(
    "--plot",
    metavar="FILE",
    help="Draw to a .png, .svg or .pdf, or with - as text.  [default: - on a terminal]",
)
@json_option
@chain_options
def command(
    paths: tuple[str, ...],
    request: ChainRequest,
    count: int | None,
    out: str | None,
    to: str | None,
    channel: str | None,
    force: bool,
    plot: str | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Find the filters for a headphone, a room or another recording's tone.

    A MEASUREMENT is text from REW, AutoEq or squig.link, an .frd file or an impulse response.
    Several are averaged, and those named L and R are fitted for each side. With a chain in place
    of a measurement, it finds a few filters that sound the same.
    """
    from rtdsp.cli.tune import fit_report
    from rtdsp.files.fit import fit
    from rtdsp.formats.export import export

    if bool(paths) == request.describes_a_chain:
        raise UsageError(
            "give measurements or a chain, not both"
            if paths
            else "give a measurement, as in: rtdsp fit speaker.txt --room"
        )
    if not out and (to or channel or force):
        raise UsageError("--to, --channel and --force are about the file of --out; add it")
    if count is not None and (options["sliders"] or options["fir"]):
        raise UsageError("give one of --filters, --sliders and --fir")
    picture_file = plot_file(plot, as_json)
    is_minidsp = out and writer_for(Path(out), to) == "minidsp"
    options["filters"] = count
    options["rate"] = options["rate"] or (minidsp.DEFAULT_RATE if is_minidsp else DEFAULT_RATE)
    if out:
        references = (options[name] for name in ("target", "like", "calibration"))
        _refuse_to_replace_input(out, [*paths, *references])

    source = paths or request.chain()
    with silence_native_libraries():
        result = fit(source, **{key: value for key, value in options.items() if value is not None})
    output.notices(result.notices)
    if out:
        rate = options["rate"]
        output.notices(export(result.chain, out, to=to, rate=rate, channel=channel, force=force))
    if plot or (not as_json and is_terminal(sys.stdout)):
        from rtdsp.plots.fit import fit_picture

        present(fit_picture(result), picture_file)
        if not picture_file:
            click.echo()
    if as_json:
        output.as_json(fit_report.as_json(result))
    else:
        fit_report.show(result, out)


def _refuse_to_replace_input(out: str, inputs: list[str | None]) -> None:
    """Refuses to overwrite an input. Measurements and Equalizer APO's presets both end in .txt."""
    for path in filter(None, inputs):
        with contextlib.suppress(OSError):
            if Path(path).samefile(out):
                raise UsageError(f"--out would replace {plain(path)}, which the fit reads")
