"""The options of the commands that open devices."""

import functools

import click

from rtdsp.chain.kinds import Number
from rtdsp.cli.common import completers
from rtdsp.cli.common.options import all_of, json_option, number_option

_device_option = functools.partial(
    click.option,
    metavar="DEV",
    shell_complete=completers.devices,
    help="A number or part of a name from 'rtdsp devices', or null.",
)
input_options = all_of(
    _device_option("--input"),
    click.option("--input-channels", metavar="N,...", help="The input's sockets to use, from 1."),
)
output_options = all_of(
    _device_option("--output"),
    click.option("--output-channels", metavar="N,...", help="The output's sockets, from 1."),
    click.option(
        "--rate",
        metavar="HZ",
        help="Insist on this sample rate.  [default: a sound server's, or 44100]",
    ),
    click.option(
        "--block",
        metavar="FRAMES",
        help="Frames a callback: fewer is quicker, more is safer.  [default: the device's]",
    ),
    click.option(
        "--buffer",
        "buffer_ms",
        metavar="MS",
        help="How much sound the driver should hold each way.  [default: the device's]",
    ),
)
desktop_options = all_of(
    click.option(
        "--system",
        is_flag=True,
        help="Equalize everything that the computer plays. Each output remembers its preset.",
    ),
    click.option(
        "--virtual-mic",
        is_flag=True,
        help="Offer the sound to calls and recorders as a microphone, and play nothing.",
    ),
)
session_options = all_of(
    click.option("--no-ui", is_flag=True, help="Run without the terminal UI."),
    number_option("--seconds", Number(0, 1e9, "s", above_low=True), "Stop after this long."),
    json_option,
)
