import numpy as np
import pytest
from textual import events

from rtdsp.chain.sliders import read_sliders, with_gains
from rtdsp.tui.widgets.sliders import SliderBoard
from tests.tui.support import FLAT, ON_A_SESSION, bank_gains, running

pytestmark = ON_A_SESSION


async def test_keys_shape_the_sound(session):
    async with running(session) as ui:
        await ui.sees("preamp", " 100 ", " 200 ", " 400 ", " 1k ", " 2.5k ", " 6k ", " 15k ")
        await ui.press("up", "pageup")
        await ui.hears(bank_gains(3.5))
        await ui.sees("+3.5")
        await ui.press("right", "right", "right", "pagedown", "down")
        await ui.hears(bank_gains(3.5, 0, 0, -3.5))
        await ui.press("0", "home", "pagedown")
        await ui.hears(np.subtract(bank_gains(3.5), 3))
        await ui.press("z")
        await ui.hears(FLAT)


async def test_a_typed_value_is_set_and_a_wrong_one_is_explained(session):
    async with running(session) as ui:
        await ui.type("-10.5", "enter")
        await ui.hears(bank_gains(-10.5))
        await ui.type("99", "enter")
        await ui.sees("from -24 to 24 dB")
        await ui.type("5", "escape")
        await ui.hears(bank_gains(-10.5))
        await ui.type("23", "enter", "pageup")
        await ui.hears(bank_gains(24))


async def test_the_mouse_clicks_drags_and_scrolls(session):
    async with running(session, size=(120, 40)) as ui:
        await ui.sees("2.5k")
        sliders = ui.app.screen.query_one(SliderBoard)
        x, label = ui.place_of(" 1k ")
        top, bottom = ui.place_of(" +12 ")[1], label - 1
        await ui.pilot.click(offset=(x, label))
        await ui.hears(FLAT)
        await ui.pilot.click(offset=(x, top))
        await ui.hears(bank_gains(0, 0, 0, 12))
        # A drag that strays sideways keeps hold of its own slider.
        await ui.pilot.mouse_down(offset=(x, top))
        await ui.pilot.hover(offset=(x + 30, bottom))
        await ui.pilot.mouse_up(offset=(x + 30, bottom))
        await ui.pilot.hover(offset=(x, top))
        await ui.hears(bank_gains(0, 0, 0, -12))
        x = ui.place_of(" 6k ")[0]
        sliders.post_message(events.MouseScrollUp(sliders, x, 3, 0, 0, 0, False, False, False))
        await ui.hears(bank_gains(0, 0, 0, -12, 0, 0.5))
        await ui.pilot.click(offset=(ui.place_of(" 1k ")[0], label), button=3)
        await ui.hears(bank_gains(0, 0, 0, 0, 0, 0.5))


async def test_exact_sliders_deliver_what_they_show(session):
    async with running(session, "bank gains=-12,12,12,-12,12,-12,12") as ui:
        await ui.press("e")
        await ui.hears([-12, -12, -12])
        await ui.press("e")
        await ui.hears(bank_gains(-12, 12, 12, -12, 12, -12, 12))


async def test_thirty_one_bands_scroll_on_a_small_screen(session):
    async with running(session, preset="thirty-one-bands") as ui:
        await ui.sees("31.5", "▶")
        await ui.press("end", "pagedown")
        await ui.sees("12.5k", "◀", "-3.0")
        assert read_sliders(session.playback.chain).gains == (0,) * 30 + (-3,)


async def test_undo_and_redo_cover_what_others_change(session):
    async with running(session) as ui:
        await ui.press("pageup")
        session.edit(lambda chain: with_gains(chain, [3, 0, 0, -7.5, 0, 0, 0]))
        await ui.sees("-7.5")
        await ui.press("u")
        await ui.hears(bank_gains(3))
        await ui.press("u", "u")
        await ui.hears(FLAT)
        await ui.sees("nothing to undo")
        await ui.press("r", "r")
        await ui.hears(bank_gains(3, 0, 0, -7.5))


async def test_bypass_mute_and_the_two_sides(session):
    async with running(session, "bank gains=6,0,0,0,0,0,0") as ui:
        await ui.press("b")
        await ui.hears(FLAT)
        await ui.pilot.click(offset=ui.place_of("Bypass"))
        await ui.press("a", "pageup")
        await ui.hears(bank_gains(9))
        await ui.press("a")
        await ui.hears(bank_gains(6))
        await ui.press("m")
        await ui.until(lambda: not session.tap.latest(2000).output.any())
        await ui.press("m", "A", "a")
        await ui.hears(bank_gains(6))


async def test_headroom_and_matching_are_no_part_of_the_chain(session):
    # The K-weighting of ITU-R BS.1770 at the three tones, as powers.
    weights = 10 ** (np.array([-1.13, 0.70, 4.03]) / 10)

    async def loudness():
        return 10 * np.log10(np.average(10 ** (await ui.settled() / 10), weights=weights))

    async with running(session, "peak freq=6000 gain=12 q=20") as ui:
        stages = session.playback.chain.stages
        await ui.press("h")
        await ui.hears([-12, -12, 0])
        await ui.sees("trim -12.0 dB")
        await ui.press("h", "a", "home", "-", "1", "5", "enter", "l")
        quieter = await loudness()
        assert quieter < -4
        for key in "ab":
            await ui.press(key)
            assert await loudness() == pytest.approx(quieter, abs=0.5)
        assert session.playback.chain.stages == stages
