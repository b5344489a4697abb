"""No keys, clicks or sizes end the UI. RTDSP_UI_SEEDS=100 tries many more than the one."""

import asyncio
import os
import random

import pytest
from textual import events
from textual.widgets import OptionList

from rtdsp.live.devices import Device
from rtdsp.live.supervision import audio_process
from rtdsp.tui.keys import ALL_COMMANDS, BAND_COMMANDS
from tests.tui.support import ON_A_SESSION, bank_gains, burst, click, running

pytestmark = ON_A_SESSION

KEYS = [
    *(command.key for command in ALL_COMMANDS if command.key != "q"),
    *(command.key for command in BAND_COMMANDS),
    *"v+x[]{}<>-.059é",
    *["space", "tab", "shift+tab", "home", "end", "backspace", "delete", "ctrl+u", "ctrl+p"],
    *["up", "down", "left", "right", "pageup", "pagedown", "enter", "escape", "c"] * 3,
]
MOUSE = [events.MouseDown, events.MouseMove, events.MouseUp, events.MouseScrollDown]


@pytest.fixture(autouse=True)
def no_real_devices_or_files(session, tmp_path, monkeypatch):
    (tmp_path / "eq.txt").write_text("Preamp: -7 dB\n")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))  # for the palette's screenshots
    monkeypatch.setattr(
        audio_process, "list_devices", lambda: [Device(0, "card", "ALSA", 2, 2, 48000)]
    )
    monkeypatch.setattr(session, "switch", lambda *devices: None)


@pytest.mark.parametrize("seed", range(int(os.environ.get("RTDSP_UI_SEEDS", 1))))
async def test_random_keys_clicks_and_sizes(session, seed):
    chance = random.Random(seed)
    async with running(session, preset=chance.choice(["voice", "ten-bands", "hum-50", None])) as ui:
        app = ui.app
        app.exit = lambda *_, **__: None  # a click may land on Quit
        for _ in range(60):
            kind = chance.random()
            if kind < 0.7:
                burst(app, *chance.choices(KEYS, k=chance.choice([1, 1, 4])))
            elif kind < 0.9:
                x, y = (chance.randrange(side) for side in app.size)
                for event in MOUSE:
                    app.post_message(event(None, x, y, 0, 0, 1, False, False, False))
                    y = chance.choice([y, y, chance.randrange(app.size.height)])
            else:
                width = chance.choice([1, 7, 21, 40, 80, 130])
                await ui.pilot.resize_terminal(width, chance.choice([1, 4, 10, 24, 40]))
            await asyncio.sleep(chance.choice([0, 0.02]))
        # One wait for each key: on a busy machine, all of them together outlast a single one.
        while waiting := len(app._held or ()):
            await ui.until(lambda waiting=waiting: len(app._held or ()) < waiting)
        await ui.until(lambda: app.desk.wait(0))
        del app.exit


@pytest.mark.parametrize("seed", range(int(os.environ.get("RTDSP_UI_SEEDS", 1))))
async def test_bursts_of_clicks_on_lists_that_keys_are_changing(session, seed):
    chance = random.Random(seed)
    letters = list("aeiopz")
    lists = [(["c"], list("xxxu[]")), (["c", "+"], letters), (["d"], ["r"])]
    lists += [([opening], letters) for opening in ("p", "o", "ctrl+p")]
    async with running(session, preset="broadcast", size=(100, 30)) as ui:
        app = ui.app
        app.exit = lambda *_, **__: None  # a click may land on Quit
        for opening, keys in lists:
            await ui.press("escape", "escape", "escape", *opening)
            for _ in range(2):
                shown = [each for each in app.screen.query(OptionList) if each.content_region]
                if not shown or app.failure:
                    break
                rows = chance.choice(shown)
                x, top, _, height = rows.content_region
                last = min(rows.virtual_size.height, height) - 1
                y = top + chance.choice([last, last, chance.randrange(height)])
                burst(app, chance.choice(keys))
                # The clicks go on for as long as the key takes, so that some are under way then.
                for _ in range(10):
                    click(app, x + 2, y, chance.randint(1, 3))
                    await asyncio.sleep(chance.choice([0, 0, 0.002]))
                await ui.delivered()
            await ui.delivered()
        del app.exit


@pytest.mark.parametrize("opening", ["d", "c", "ctrl+p"])
async def test_a_list_with_no_room_can_be_paged(session, opening):
    async with running(session, preset="voice", size=(40, 10)) as ui:
        for size in ((40, 10), (2, 2)):
            await ui.pilot.resize_terminal(*size)
            await ui.press(opening, "down", "pageup", "pagedown", "escape")


async def test_keys_that_arrive_together_act_in_their_order(session, tmp_path):
    (tmp_path / "folder").mkdir()
    (tmp_path / "folder" / "apo.txt").write_text("Preamp: -5 dB\n")
    async with running(session) as ui:
        burst(ui.app, *"obad", "ctrl+u", "f", "enter", "a", "enter")
        await ui.hears([-5] * 3)


@pytest.mark.parametrize("themes", [False, True])
async def test_the_palette_may_close_just_as_it_finds_no_match(session, themes):
    async with running(session) as ui:
        if themes:
            ui.app.search_themes()
            await ui.sees("nord")
        await ui.press("ctrl+p", *"zzzz")
        palette = ui.app.screen
        await ui.sees("No matches")
        ring, close = palette._no_matches_timer._callback, palette._message_loop_exit

        async def ring_and_close():
            ring()
            await close()

        palette._message_loop_exit = ring_and_close
        await ui.press("escape", "pageup")
        await ui.hears(bank_gains(3))
        assert not palette.is_attached
