from typing import Any

import click

from rtdsp.chain.kinds import Number
from rtdsp.cli.common import output
from rtdsp.cli.common.options import json_option, number_option
from rtdsp.cli.common.stream_options import input_options, output_options
from rtdsp.text import plain


@click.command("latency")
@input_options
@output_options
@number_option("--level", Number(-80, -3, "dB"), "The sweeps' peak, in dBFS.", default=-24)
@json_option
def command(level: float, as_json: bool, **stream: Any) -> None:
    """Measure the round trip from an output to an input.

    Plays three short, quiet sweeps and finds them in the input, on its first socket unless you
    name others. Cable the output to the input, or put the microphone by the speaker. The input
    is never played, so nothing can howl.
    """
    from rtdsp.live.measuring.round_trip import measure_round_trip
    from rtdsp.live.request import checked_request

    trip = measure_round_trip(checked_request(**stream), level)
    info = trip.stream
    assert info.input
    claimed_frames = round(info.latency_ms * info.rate / 1000)
    output.notices(trip.notices)
    if as_json:
        output.as_json(
            {
                "input": info.input.label,
                "output": info.output.label,
                "rate": info.rate,
                "block": info.block,
                "ms": trip.ms,
                "frames": trip.frames,
                "claimed_ms": info.latency_ms,
                "claimed_frames": claimed_frames,
            }
        )
        return
    click.echo(
        f"{plain(info.output.label)} to {plain(info.input.label)}: "
        f"{info.rate} Hz, {info.block} frames a block\n"
    )
    rows = [
        ("measured", f"{trip.ms:.2f}", str(trip.frames)),
        ("the driver claims", f"{info.latency_ms:.2f}", str(claimed_frames)),
    ]
    output.table(("round trip", "ms", "frames"), rows, left=1)
