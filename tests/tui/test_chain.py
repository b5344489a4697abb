import numpy as np
from scipy import signal

from rtdsp.chain.chain import Chain
from rtdsp.chain.stages import STAGE_TYPES
from rtdsp.chain.stages.fir import Fir
from tests.support import RATE
from tests.tui.support import FLAT, ON_A_SESSION, TONES, running

pytestmark = ON_A_SESSION


def gains_of(sos):
    return 20 * np.log10(np.abs(signal.sosfreqz(sos, TONES, fs=RATE)[1]))


async def test_a_stage_is_added_edited_disabled_and_removed(session):
    async with running(session) as ui:
        await ui.press("c")
        await ui.sees("The chain is empty")
        await ui.type("+highp", "enter")
        await ui.hears(gains_of(signal.butter(4, 80, "high", fs=RATE, output="sos")))
        await ui.press("enter")
        await ui.type("0.2k", "down", "pagedown")
        edited = gains_of(signal.butter(3, 200, "high", fs=RATE, output="sos"))
        await ui.hears(edited)
        await ui.press("escape", "space")
        await ui.hears(FLAT)
        await ui.sees("(off)")
        await ui.press("space")
        await ui.hears(edited)
        await ui.press("x")
        await ui.hears(FLAT)


async def test_a_wrong_value_shows_its_reason_and_the_sound_goes_on(session):
    before = gains_of(signal.butter(2, 200, "high", fs=RATE, output="sos"))
    async with running(session, "highpass freq=200") as ui:
        await ui.press("c", "enter")
        await ui.type("30k", "enter")
        await ui.sees("22050")
        await ui.hears(before)
        # A family and its ripple only make sense together.
        await ui.press("escape", "enter", "down", "down", "pageup")
        await ui.sees("chebyshev1", "ripple")
        await ui.hears(before)
        await ui.press("down", "3", "enter")
        await ui.hears(gains_of(signal.cheby1(2, 3, 200, "high", fs=RATE, output="sos")))


async def test_the_order_of_stages_is_heard(session):
    async with running(session, "mix matrix=0,1;1,0", "gain db=-6 channels=L") as ui:
        await ui.hears([-6] * 3)
        await ui.press("c", "]")
        await ui.hears(FLAT)
        assert np.allclose(ui.gains(channel=1), -6, atol=0.05)
        await ui.press("shift+up")
        await ui.hears([-6] * 3)


async def test_the_stages_of_other_programs_have_a_heading_that_the_cursor_passes(session):
    async with running(session, size=(110, 36)) as ui:
        await ui.press("c", "+", *"de-esser")
        await ui.sees("To match other programs", "calf-deesser Calf's")
        await ui.press(*["backspace"] * 8, *"deesser")
        await ui.sees("deesser freq=6500")
        await ui.press("down")
        await ui.sees("calf-deesser freq=6000")


async def test_every_type_of_stage_has_a_form_and_plots(session):
    examples = [f"{name} {stage.example} enabled=false" for name, stage in STAGE_TYPES.items()]
    async with running(session, *examples, size=(110, 36)) as ui:
        await ui.press("c")
        for name, stage in STAGE_TYPES.items():
            plot = "group delay" if stage._linear else "transfer curve"
            await ui.sees(f"─ {name} ─", f"│ {stage.keys()[0].name} ", plot)
            await ui.press("down")


async def test_a_small_screen_shows_the_plots_on_request_and_long_lists_stay_whole(session):
    async with running(session, "lowpass freq=2k order=5") as ui:
        await ui.press("c", "v")
        await ui.sees("5 poles", "5 zeros", "phase", "group delay")
        taps = [0.5] + [0] * 4999
        session.change(chain=Chain([Fir(taps=taps)]))
        await ui.sees("(5,000 values)")
        await ui.press("enter", "up", "R", "enter")
        await ui.hears(FLAT)
        assert session.playback.chain.stages == (Fir(taps=taps, channels=["R"]),)
