import dataclasses

import click

from rtdsp.cli.common import output
from rtdsp.cli.common.options import json_option


@click.command("devices")
@json_option
def command(as_json: bool) -> None:
    """List the audio devices. Choose one by its number, or by part of its name."""
    from rtdsp.live.devices import NULL
    from rtdsp.live.supervision.audio_process import list_devices

    devices = [*list_devices(), NULL]
    if as_json:
        output.as_json({"devices": [dataclasses.asdict(device) for device in devices]})
        return
    rows = [
        (
            str(device.index),
            device.title,
            device.host_api,
            f"{device.inputs}{'*' if device.default_input else ' '}",
            f"{device.outputs}{'*' if device.default_output else ' '}",
            str(device.rate),
        )
        for device in devices[:-1]
    ]
    null = ("-", NULL.name, "no hardware", "any ", "any ", "any")
    output.table(("#", "name", "host API", "in ", "out ", "Hz"), [*rows, null], left=3)
    click.echo("\n* the default" if rows else "\nNo audio hardware or sound server was found.")
