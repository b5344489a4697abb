"""A click acts on what the user saw under the pointer, or not at all."""

import asyncio
import contextlib
import threading

import pytest
from textual import events

from rtdsp.chain.chain import Chain
from rtdsp.tui.widgets.chain import StageList
from tests.tui.support import FLAT, ON_A_SESSION, burst, click, running
from tests.tui.test_parametric import point

pytestmark = ON_A_SESSION

PEAKS = [f"peak freq={hz} gain=3" for hz in (111, 444, 2222, 7777)]


def playing(ui):
    return [str(stage) for stage in ui.session.playback.chain]


def mouse(ui, kind, x, y):
    ui.app.post_message(kind(None, x, y, 0, 0, 1, False, False, False))


async def after_a_look(ui):
    """Waits until a click would be a new one, aimed at what is on the screen now."""
    await ui.delivered()
    await ui.pilot.pause()
    await asyncio.sleep(0.6)


@contextlib.asynccontextmanager
async def slow_edits(ui):
    """What is asked for inside is played only afterwards, as when a design takes long."""
    go = threading.Event()
    ui.app.desk.after(go.wait)
    try:
        yield
        await asyncio.sleep(0.1)
        await ui.pilot.pause()
    finally:
        go.set()
    await ui.press()


async def test_a_click_in_the_chain_never_chooses_the_stage_that_took_the_row(session):
    async with running(session, *PEAKS, size=(100, 30)) as ui:
        await ui.press("c")
        await ui.sees("freq=7777")
        rows, second = ui.app.screen.query_one(StageList), ui.place_of("freq=444")
        await after_a_look(ui)
        async with slow_edits(ui):
            await ui.pilot.press("x")
            click(ui.app, *second)
        await ui.until(lambda: rows.option_count == 3)
        assert (rows.highlighted, rows.has_focus) == (0, True)

        await after_a_look(ui)
        mouse(ui, events.MouseDown, *second)
        await ui.press("x")
        await ui.until(lambda: rows.option_count == 2)
        await after_a_look(ui)
        mouse(ui, events.MouseUp, *second)
        await after_a_look(ui)
        assert (rows.highlighted, rows.has_focus) == (0, True)

        click(ui.app, *second)
        await ui.until(lambda: rows.highlighted == 1 and not rows.has_focus)
        session.change(chain=Chain.parse(*PEAKS))
        await ui.until(lambda: rows.option_count == 4)
        await ui.type("8888", "enter")
        await ui.until(lambda: playing(ui) == [*PEAKS[:3], "peak freq=8888 gain=3"])


async def test_the_mouse_leaves_alone_the_band_that_took_anothers_number(session):
    async with running(session, *PEAKS, size=(100, 30)) as ui:
        await ui.until(lambda: point(ui, 4))
        await ui.sees("444")
        async with slow_edits(ui):
            await ui.pilot.press("x")
            click(ui.app, *ui.place_of("444"), button=3)
            click(ui.app, *point(ui, 3), button=3)
        assert playing(ui) == PEAKS[1:]

        await ui.until(lambda: not point(ui, 4))
        x, y = point(ui, 1)
        mouse(ui, events.MouseDown, x, y)
        await ui.until(lambda: ui.app.mouse_captured)
        await ui.press("x")
        mouse(ui, events.MouseMove, x + 5, y + 2)
        mouse(ui, events.MouseUp, x + 5, y + 2)
        await ui.until(lambda: not ui.app.mouse_captured)
        await ui.press()
        assert playing(ui) == PEAKS[2:]


@pytest.fixture
def slow_double_clicks(monkeypatch):
    """However busy the machine is, two clicks on one cell are a double click."""
    monkeypatch.setattr("rtdsp.tui.stale_clicks._DOUBLE_CLICK_SECONDS", 60)
    monkeypatch.setattr("rtdsp.tui.app.Equalizer.CLICK_CHAIN_TIME_THRESHOLD", 60)


async def test_a_double_click_does_not_fall_through_to_a_slider(session, slow_double_clicks):
    async with running(session, size=(130, 40)) as ui:
        await ui.sees("preamp")
        x, label = ui.place_of("preamp")
        await ui.press("o")
        await ui.sees("Open a preset")
        click(ui.app, x, label - 1)
        await ui.until(lambda: len(ui.app.screen_stack) == 1)
        click(ui.app, x, label - 1)
        await after_a_look(ui)
        await ui.hears(FLAT)


async def test_a_double_click_on_a_folder_opens_no_file_in_it(
    session, slow_double_clicks, tmp_path, monkeypatch
):
    (tmp_path / "top" / "folder").mkdir(parents=True)
    (tmp_path / "top" / "folder" / "loud.txt").write_text("Preamp: 9 dB\n")
    monkeypatch.chdir(tmp_path / "top")
    async with running(session) as ui:
        await ui.press("o")
        await ui.sees("folder/")
        place = ui.place_of("folder/")
        await after_a_look(ui)
        click(ui.app, *place)
        await ui.sees("loud.txt")
        assert ui.place_of("loud.txt")[1] == place[1]
        click(ui.app, *place)
        await after_a_look(ui)
        await ui.hears(FLAT)
        click(ui.app, place[0] + 1, place[1])
        await ui.hears([9] * 3)


async def test_a_double_click_on_the_key_bar_does_not_quit(session, slow_double_clicks):
    async with running(session) as ui:
        await ui.sees("Undo")
        await ui.press("p")
        await ui.sees("^c Quit")
        place = ui.place_of("^c Quit")
        burst(ui.app, "escape")
        await ui.sees("Undo")
        click(ui.app, *place)
        await ui.press("p")
        await ui.sees("^c Quit")
        click(ui.app, *place)
        await after_a_look(ui)
        assert not ui.app._exit


async def test_a_burst_of_clicks_in_the_palette_runs_its_command_once(session):
    async with running(session) as ui:
        await ui.press("ctrl+p", *"mute")
        await ui.until(lambda: "Key: m" in ui.text() and "Key: b" not in ui.text())
        await after_a_look(ui)
        click(ui.app, *ui.place_of("Key: m"), times=4)
        await ui.until(lambda: session.playback.mute)
        await after_a_look(ui)
        assert (session.playback.mute, playing(ui)) == (True, [])
