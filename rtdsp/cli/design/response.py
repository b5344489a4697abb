import click

from rtdsp.chain.kinds import ListOf, Number
from rtdsp.cli.common import output
from rtdsp.cli.common.chain_options import ChainRequest, chain_options
from rtdsp.cli.common.options import Value, channels_option, design_rate_option, json_option

_DEFAULT_HZ = (20, 30, 50, 70, 100, 140, 200, 280, 400, 630, 1e3, 1.6e3, 2.5e3, 4e3, 6e3, 1e4, 15e3)


@click.command("response")
@chain_options
@design_rate_option
@channels_option
@click.option(
    "--at",
    type=Value(ListOf(Number(0, unit="Hz"), 100_000), "hz,..."),
    help="The frequencies.  [default: from 20 Hz to 20 kHz]",
)
@json_option
def command(
    request: ChainRequest,
    rate: float,
    channels: int | None,
    at: tuple[float, ...] | None,
    as_json: bool,
) -> None:
    """Print a chain's gain, phase and group delay, for the same signal on every input.

    At a null the gain is -inf (in JSON, -300), and the phase and delay are their limits. A silent
    channel has neither, and shows 0 for both.
    """
    import numpy as np

    from rtdsp.arrays import SILENCE_DB
    from rtdsp.chain.chain import realize
    from rtdsp.chain.metered import at_rest_notice, metered_stages
    from rtdsp.chain.response import measure

    chain = request.chain()
    circuit = realize(chain, rate, channels)
    metered = metered_stages(chain, rate, circuit.inputs)
    output.notices(circuit.notices + at_rest_notice(metered))
    audible = [hz for hz in (*_DEFAULT_HZ, 2e4) if hz < rate / 2]
    response = measure(circuit, at or audible or [rate * step / 20 for step in range(11)])
    columns = {
        "db": np.where(response.is_null, SILENCE_DB, response.db),
        "phase_degrees": response.phase_degrees,
        "group_delay_ms": response.group_delay_ms,
    }
    if as_json:
        lists = {name: rows.tolist() for name, rows in columns.items()}
        facts = {"latency_frames": circuit.latency, "linear": not metered}
        output.as_json({"hz": response.hz.tolist(), **lists, **facts})
        return
    alike = all((rows == rows[0]).all() for rows in columns.values())
    for channel in range(1 if alike else circuit.outputs):
        if not alike:
            click.echo(("\n" if channel else "") + f"Channel {channel + 1}")
        gains = np.where(response.is_null[channel], -np.inf, response.db[channel])
        phases, delays = response.phase_degrees[channel], response.group_delay_ms[channel]
        points = zip(response.hz, gains, phases, delays, strict=True)
        output.table(
            ("Hz", "gain dB", "phase °", "group delay ms"),
            ((f"{hz:g}", f"{db:+z.2f}", f"{deg:z.1f}", f"{ms:z.3f}") for hz, db, deg, ms in points),
        )
    if circuit.latency:
        click.echo(f"\nLatency: {circuit.latency} frames, {circuit.latency / rate * 1000:.2f} ms")
