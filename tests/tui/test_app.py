import threading

import numpy as np
import pytest
import soundfile

from rtdsp.chain.chain import Chain
from rtdsp.live.devices import NULL, Device
from rtdsp.live.protocol.messages import Request
from rtdsp.live.session import Session
from rtdsp.live.supervision import audio_process
from rtdsp.tui.widgets.graph import Graph
from rtdsp.tui.widgets.monitor import Monitor
from tests.support import RATE, peak_db
from tests.tui.support import FLAT, ON_A_SESSION, bank_gains, chord, running

pytestmark = ON_A_SESSION


async def test_the_curve_is_drawn_at_its_gain_and_frequency(session):
    async with running(session, "peak freq=1000 gain=12 q=300", size=(120, 40)) as ui:
        await ui.press("v")  # or the band's number would cover its tip
        graph = ui.app.screen.query_one(Graph)

        def rows():
            return [strip.text for strip in graph.render_lines(graph.size.region)[1:]]

        def dotted(row):
            return [x for x, glyph in enumerate(row) if "⠀" < glyph <= "⣿"]

        await ui.sees("2.5k")
        await ui.until(
            lambda: sum(bool(dotted(row)) for row in rows()) > 1 and " 1 " not in "".join(rows())
        )
        top = next(row for row in rows() if dotted(row))
        assert top.startswith(" +12")
        assert dotted(top) == [rows()[-1].index(" 1k ") + 2]


async def test_the_meters_show_levels_clipping_and_reduction(session):
    async with running(session, "gain db=36", size=(120, 40)) as ui:
        peak = peak_db(chord())
        # The safety limiter holds the output just under full scale.
        await ui.sees(f"{peak:.1f}", "CLIP", f"{-0.2 - peak - 36:.1f}")
        await ui.sees("44.1 kHz", "block 128", " ms", "DSP", "dropout", "→ null")


async def test_every_view_survives_any_size(session):
    async with running(session, preset="thirty-one-bands") as ui:
        for keys in ([], ["p"], ["escape", "c", "v"], ["?"]):
            await ui.press(*keys)
            for size in ((21, 17), (3, 2), (80, 24)):
                await ui.pilot.resize_terminal(*size)
        await ui.sees("Match loudness", "Show or hide its plots")
        await ui.press("escape", "escape")
        await ui.pilot.resize_terminal(200, 60)
        await ui.sees("preamp", "31.5", "12.5k")
        await ui.pilot.click(offset=ui.place_of("Presets"))
        await ui.sees("Bass boost", "Esc Back")


async def test_the_palette_runs_commands_and_the_theme_is_remembered(session):
    async with running(session, "gain db=-6") as ui:
        await ui.press("t", "ctrl+p")
        await ui.type("bypa")
        await ui.sees("Key: b")
        await ui.press("enter")
        await ui.hears(FLAT)
    async with running(session) as ui:
        assert not ui.app.current_theme.dark


async def test_without_color_the_chosen_band_and_preset_still_stand_out(session, monkeypatch):
    def marked_text():
        cells = [c for row in ui.app.screen._compositor.render_strips() for c in row if c.style]
        assert all(not c.style.color or c.style.color.is_default for c in cells)
        return "".join(c.text for c in cells if c.style.reverse or c.style.underline)

    monkeypatch.setenv("NO_COLOR", "1")
    async with running(session) as ui:
        await ui.press("right")
        await ui.until(lambda: "200" in marked_text())
        await ui.sees("░")
        await ui.press("p", "down")
        await ui.until(lambda: "Bass boost" in marked_text())


async def test_keys_that_wait_for_a_slow_design_are_played_as_one(session, monkeypatch):
    async with running(session) as ui:
        changes, change, designed = [], session.change, threading.Event()
        monkeypatch.setattr(session, "change", lambda **new: changes.append(change(**new)))
        ui.app.desk.after(designed.wait)
        await ui.pilot.press(*["up"] * 8, "?")
        await ui.sees("Keys")
        designed.set()
        await ui.hears(bank_gains(4))
        assert len(changes) == 1


async def test_a_fault_ends_the_app_and_keeps_the_edits(session):
    with pytest.raises(ZeroDivisionError):
        async with running(session) as ui:
            await ui.press("up")
            ui.app.desk.spawn(lambda: 1 / 0)
            await ui.until(lambda: ui.app.failure)
    assert len(ui.app.desk.drafts.paths) == 1


async def test_the_device_picker_switches_or_tells_why_not(session, monkeypatch):
    gone = Device(3, "[/usb] \x1b[31m", "none", 0, 2, 48000)
    monkeypatch.setattr(audio_process, "list_devices", lambda: [gone])
    playing = session.request
    async with running(session, "gain db=-6") as ui:
        await ui.press("d")
        await ui.sees("[/usb] \\x1b[31m  2 ch")
        await ui.press("right", "up", "enter")
        await ui.sees("no output device matches")
        await ui.until(lambda: session.state == "running")
        await ui.hears([-6] * 3)
        await ui.press("down", "left", "down", "enter")
        await ui.sees("null → null")
        assert session.info.input == NULL
    session.stop()
    session.request = playing
    session.start()


async def test_hum_is_notched_by_a_key_and_the_notch_can_be_undone(session):
    # The lowest of the tones is the second harmonic of 50 Hz mains.
    async with running(session) as ui:
        await ui.press("n")
        await ui.until(lambda: ui.gains()[0] < -25)
        await ui.press("u")
        await ui.hears(FLAT)


async def test_it_rests_in_silence_and_wakes_for_a_key_or_a_sound(tmp_path, monkeypatch):
    monkeypatch.setattr("rtdsp.tui.widgets.monitor._SETTLING_SECONDS", 0.5)
    # A peak that is held for longer than that would stay on the screen at rest.
    monkeypatch.setattr("rtdsp.live.metering.peak_meters._HOLD_SECONDS", 0.1)
    sound = np.concatenate([np.zeros((4 * RATE, 2)), np.full((2 * RATE, 2), 0.25)])
    soundfile.write(tmp_path / "late.wav", sound, RATE)
    session = Session(Chain(), Request(output="null", play=tmp_path / "late.wav"))
    session.start()
    try:
        async with running(session, "bank", size=(120, 40)) as ui:
            monitor = ui.app.screen.query_one(Monitor)
            await ui.until(lambda: monitor.at_rest)
            await ui.press("right", "7", "enter")
            await ui.sees("+7.0")
            await ui.until(lambda: monitor.at_rest and "-12.0" not in ui.text())
            await ui.sees("-12.0")  # the input's meter
    finally:
        session.stop()
