from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING, Any

import click

from rtdsp.cli.common import output, terminal
from rtdsp.cli.common.chain_options import ChainRequest, chain_options
from rtdsp.cli.common.stream_options import output_options, session_options
from rtdsp.errors import DeviceError
from rtdsp.text import short_hz

if TYPE_CHECKING:
    from rtdsp.live.session import Session

_UNATTENDED_SECONDS = 4.0


@click.command("demo")
@chain_options
@output_options
@session_options
def command(
    request: ChainRequest, no_ui: bool, seconds: float | None, as_json: bool, **stream: Any
) -> None:
    """Hear the equalizer on a built-in piece of music.

    It plays on the speakers, or on the device null where there are none. With no terminal it
    stops after a few seconds, and prints each band's level before and after.
    """
    from rtdsp.cli.listen import run_session
    from rtdsp.cli.listen.demo_music import music
    from rtdsp.cli.listen.shutdown import Shutdown
    from rtdsp.live.control.ctl_service import summary
    from rtdsp.live.devices import NULL
    from rtdsp.live.microphone import AntiFeedback
    from rtdsp.live.request import checked_request
    from rtdsp.live.session import Session

    request = request.or_example()
    wanted = dataclasses.replace(checked_request(**stream), play=music)
    session = Session(request.chain(), wanted)
    try:
        session.start()
    except DeviceError as error:
        if wanted.output is not None:
            raise
        cause = str(error).partition(";")[0]
        session = Session(session.playback.chain, dataclasses.replace(wanted, output=NULL))
        session.events.post("notice", f"{cause}, so the demo plays to null and you hear nothing")
        session.start()
    ui = not (no_ui or as_json) and terminal.has_terminal()
    with (
        Shutdown() as shutdown,
        run_session.preset_reloader(session, request) as reloader,
        AntiFeedback(session) as suppressor,
    ):
        session.on_failure = shutdown.fail
        shutdown.set_time_limit(seconds or (None if ui else _UNATTENDED_SECONDS))
        run_session.run(session, reloader, suppressor, shutdown, ui)
    if as_json:
        output.as_json({**summary(session), "bands": _measure_bands(session)})
    elif not ui:
        rows = (
            (short_hz(hz), f"{before:.1f}", f"{after:.1f}", f"{after - before:+z.1f}")
            for hz, before, after in (band.values() for band in _measure_bands(session))
        )
        output.table(("band Hz", "before dBFS", "after dBFS", "change dB"), rows)
        run_session.print_summary(session)


def _measure_bands(session: Session) -> list[dict[str, float]]:
    from rtdsp.chain.sliders import read_sliders
    from rtdsp.live.metering.spectrum import band_levels

    tap = session.tap
    centers = [hz for hz in read_sliders(session.playback.chain).centers if hz < tap.rate / 2]
    levels = band_levels(tap.since(0), centers, tap.rate)
    return [
        {"hz": hz, "before_dbfs": float(before), "after_dbfs": float(after)}
        for hz, before, after in zip(centers, *levels, strict=True)
    ]
