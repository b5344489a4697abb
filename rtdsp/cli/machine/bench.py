import dataclasses

import click

from rtdsp.cli.common import output
from rtdsp.cli.common.chain_options import ChainRequest, chain_options
from rtdsp.cli.common.options import AUDIO_RATE, channels_option, json_option
from rtdsp.rates import DEFAULT_RATE
from rtdsp.text import counted

_BLOCKS = (1, 16, 64, 128, 256, 1024)
_SECONDS_EACH = 0.25


@click.command("bench")
@chain_options
@click.option(
    "--rate", type=AUDIO_RATE, default=DEFAULT_RATE, show_default=True, help="The sample rate."
)
@channels_option
@json_option
def command(request: ChainRequest, rate: int, channels: int | None, as_json: bool) -> None:
    """Time the live callback on a chain; by default, the seven-band equalizer.

    The worst times are mostly the system's doing, so close other programs first.
    """
    from rtdsp.chain.chain import realize
    from rtdsp.engine.timing import time_callback, time_python_call

    chain = request.or_example().chain()
    circuit = realize(chain, rate, channels)
    output.notices(circuit.notices)
    setup = chain, rate, circuit.inputs
    blocks = [time_callback(*setup, frames, _SECONDS_EACH) for frames in _BLOCKS]
    calls = [time_python_call(*setup, frames, _SECONDS_EACH / 3) for frames in _BLOCKS]
    overhead = time_python_call(*setup, 0, _SECONDS_EACH / 3)
    single, usual = blocks[0], blocks[_BLOCKS.index(128)]
    if as_json:
        rows = zip(map(dataclasses.asdict, blocks), calls, strict=True)
        output.as_json(
            {
                "rate": rate,
                "channels": circuit.inputs,
                "latency_frames": circuit.latency,
                "sample_latency_ns": 1000 * single.median_us,
                "ns_per_sample": usual.ns_per_sample,
                "times_real_time": usual.times_real_time,
                "python_overhead_us": overhead,
                "blocks": [{**row, "python_call_us": call} for row, call in rows],
            }
        )
        return
    click.echo(
        f"The live callback, {counted(circuit.inputs, 'channel')} at {rate} Hz\n\n"
        f"Per-sample latency: {1000 * single.median_us:,.0f} ns for a frame on its own, "
        f"{single.deadline_share:.2%} of the {single.deadline_us:.1f} µs that it lasts\n"
        f"In blocks of 128:   {usual.ns_per_sample:,.1f} ns a sample, "
        f"{usual.times_real_time:,.0f} times real time\n"
        f"Delay of the sound: {counted(circuit.latency, 'frame')}\n"
    )
    output.table(
        ("frames", "median µs", "99th", "99.9th", "worst", "of deadline", "x real time"),
        (
            (
                str(b.frames),
                *(f"{us:,.2f}" for us in (b.median_us, b.p99_us, b.p999_us, b.worst_us)),
                f"{b.deadline_share:.3%}",
                f"{b.times_real_time:,.0f}",
            )
            for b in blocks
        ),
    )
    click.echo(f"\nProcessor.process from Python, where the call itself costs {overhead:.2f} µs\n")
    timings = zip(_BLOCKS, calls, strict=True)
    output.table(("frames", "median µs"), ((str(n), f"{us:,.2f}") for n, us in timings))
