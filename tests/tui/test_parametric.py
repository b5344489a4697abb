"""The parametric view, judged by the sound. SciPy's filters are the reference."""

import numpy as np
import pytest
from scipy import signal
from textual import events

from rtdsp.chain.bands import read_bands
from rtdsp.chain.chain import Chain
from rtdsp.formats import library
from rtdsp.formats.drafts import list_drafts
from rtdsp.tui.model.fitter import with_fit
from rtdsp.tui.model.notes import spell_hz
from rtdsp.tui.widgets.band_graph import BandGraph
from tests.support import RATE, peak_db
from tests.tui.support import FLAT, ON_A_SESSION, TONES, bank_gains, burst, running

pytestmark = ON_A_SESSION


def digital(b, a, freq):
    """An analog filter through the bilinear transform, in dB at the tones."""
    mapped = signal.bilinear(b, a, 0.5 / np.tan(np.pi * freq / RATE))
    return 20 * np.log10(np.abs(signal.freqz(*mapped, TONES, fs=RATE)[1]))


def bell(freq, gain, q):
    a = 10 ** (gain / 40)
    return digital([1, a / q, 1], [1, 1 / (a * q), 1], freq)


def window(freq, q):
    return digital([1 / q, 0], [1, 1 / q, 1], freq)


def graph_rows(ui):
    graph = ui.app.screen.query_one(BandGraph)
    return ui.text().split("\n")[graph.region.y + 1 : graph.region.bottom - 1], graph.region


def point(ui, number):
    """Where the number stands in the graph, if it does."""
    rows, region = graph_rows(ui)
    for y, row in enumerate(rows, region.y + 1):
        digits = "".join(c if c.isdigit() else " " for c in row[: region.right])
        if (x := f"     {digits[5:]} ".find(f" {number} ")) >= 0:
            return x + 1, y
    return None


def row_of(ui, label):
    rows, region = graph_rows(ui)
    return next(y for y, row in enumerate(rows, region.y + 1) if row[:4].strip() == label)


def mouse(ui, kind, x, y):
    ui.app.post_message(kind(None, x, y, 0, 0, 1, False, False, False))


async def test_a_parametric_preset_opens_on_its_first_band_and_keys_shape_it(session, tmp_path):
    (tmp_path / "eq.txt").write_text(
        "Preamp: -6 dB\nFilter 1: ON PK Fc 437 Hz Gain 3.2 dB Q 1.87\n"
        "Filter 2: ON PK Fc 5000 Hz Gain -4 dB Q 1\n"
    )
    async with running(session, preset=tmp_path / "eq.txt") as ui:
        await ui.sees(" 437 ", " +3.2 ", " 1.87 ", "437 Hz A4 -12¢", "[ ] frequency")
        burst(ui.app, "up", "pageup", "right", "]", "]", *">>>>", "down")
        first = bell(437, 6.7, 1.87) - 6
        await ui.hears(first + bell(5000 * 2 ** (2 / 12), -4.5, 2))
        # The keys after `i` act on the band that it adds.
        burst(ui.app, "x", "i", *"-9", "enter", "tab", *"1.1k", "enter", "tab", "tab", "3", "enter")
        await ui.hears(both := first + bell(1100, -9, 3))
        burst(ui.app, "C", "C")
        await ui.hears(first)
        await ui.until(lambda: np.allclose(ui.gains(channel=1), both, atol=0.05))
        burst(ui.app, "C")
        await ui.hears(both)
        burst(ui.app, "a", "space")
        await ui.hears(first)
        burst(ui.app, "a", *"yyyy", "up")
        await ui.hears(first + digital(*signal.butter(3, 1, "highpass", analog=True), 1100))
        burst(ui.app, "u", *"YYYY")
        await ui.hears(both)
        burst(ui.app, "v")
        await ui.sees(" 2.5k ", " 15k ")


async def test_each_preset_opens_in_the_view_that_has_its_controls(session):
    async with running(session, preset="flat") as ui:
        await ui.type("prumble", "enter")
        await ui.sees("1/1 highpass", "p Presets")
        await ui.press("u")
        await ui.sees(" 2.5k ", " 15k ")
        await ui.press("pageup")
        await ui.hears(bank_gains(3))


async def test_the_mouse_adds_drags_and_narrows(session):
    async with running(session, "peak freq=100 gain=0 q=2", size=(100, 30)) as ui:
        await ui.until(lambda: point(ui, 1))
        x, y = ui.place_of(" 1k ")[0], row_of(ui, "-6")
        await ui.pilot.double_click(offset=(x, y))
        await ui.until(lambda: point(ui, 2) == (x, y))
        freq = read_bands(session.playback.chain)[1].freq
        assert freq == pytest.approx(1000, rel=0.06)
        await ui.hears(added := bell(freq, -6, 1))
        x, y = point(ui, 1)
        start = session.tap.position
        mouse(ui, events.MouseDown, x, y)
        for away in (30, 5, 45, -9, 20, 0):
            mouse(ui, events.MouseMove, x + away, row_of(ui, "+12") + away % 13)
        mouse(ui, events.MouseUp, x, row_of(ui, "+12"))
        for _ in range(4):
            mouse(ui, events.MouseScrollUp, x + 20, y)
        await ui.hears(added + bell(100, 12, 4))
        # Far above the highest tone there is nothing but clicks.
        treble = signal.ellip(12, 0.1, 160, 12000, "highpass", fs=RATE, output="sos")
        assert peak_db(signal.sosfilt(treble, session.tap.since(start).output[:, 0])[2000:]) < -110


async def test_a_band_alone_is_no_louder_is_never_saved_and_ends_with_the_ui(session):
    path = library.user_folder() / "mine.toml"
    library.save(Chain.parse("peak freq=1k gain=18 q=8", "peak freq=6k gain=-6 q=8"), path)
    async with running(session, preset=path) as ui:
        await ui.press("L")
        await ui.sees("only band 1")
        await ui.hears(window(1000, 8) + bell(6000, -6, 8))
        await ui.press("right", "down", "s")
        await ui.hears(window(6000, 8) + bell(1000, 18, 8))
        await ui.until(lambda: library.load(path).stages[-1].gain == -6.5)
        await ui.press("down")
    await ui.hears(bell(1000, 18, 8) + bell(6000, -7, 8))
    ui.app.desk.drafts.close(20)
    assert [len(library.load(each)) for each in (path, *list_drafts())] == [2, 2]


async def test_one_key_cuts_the_strongest_resonance_of_a_frozen_spectrum(session):
    async with running(session, "notch freq=100", "peak freq=6k gain=-6 q=9") as ui:
        before = await ui.settled()
        await ui.until(lambda: ui.app.desk.spectrum.steady.any())
        await ui.press("w", "k")
        await ui.sees("frozen", "B5 +21¢")
        assert (await ui.settled() - before)[1:] == pytest.approx([-12, 0], abs=0.1)


async def test_twenty_bands_can_be_told_apart_at_80x24_without_color(session, monkeypatch):
    monkeypatch.setenv("NO_COLOR", "1")
    bands = [f"peak freq={hz:.0f} gain=0 q=9" for hz in np.geomspace(30, 6000, 20)]
    async with running(session, *bands) as ui:
        await ui.until(lambda: all(point(ui, number) for number in range(1, 21)))
        await ui.sees("[1]", "▶")
        await ui.press("end", "pagedown")
        await ui.sees("[20]", "◀", "20/20 peak")
        await ui.hears(bell(6000, -3, 9))


async def test_a_measurement_lies_under_the_curve_and_one_key_fits_it(session, tmp_path):
    hz = np.geomspace(20, 20000, 200)
    bump = 6 * np.exp(-(np.log2(hz / 1000) ** 2) * 2)
    np.savetxt(tmp_path / "phones.txt", np.column_stack([hz, 80 + bump]))
    async with running(session, "highpass freq=10") as ui:
        burst(ui.app, "M")
        await ui.until(lambda: "Open a measurement" in ui.text() and ui.app.focused)
        ui.app.focused.value = str(tmp_path / "phones.txt")
        await ui.press("enter")
        await ui.until(lambda: "What should it become?" in ui.text() and ui.app.focused)
        await ui.press("enter")
        await ui.sees("measured", "target", "result ±1.7")
        await ui.press("F")
        await ui.sees("result ±0.")
        low, middle, high = await ui.settled()
        assert (middle - low, middle - high) == pytest.approx((-6, -6), abs=0.5)
        assert session.playback.chain.stages[-1].type == "highpass"
        await ui.press("u")
        await ui.hears(FLAT)


def test_a_fit_replaces_only_the_correction_and_never_raises_the_preamp():
    rest = "highpass freq=30", "mix matrix=0,1;1,0", "peak freq=2k gain=1"
    old = Chain.parse(
        "gain db=-9", "gain db=-1 channels=R", "peak freq=1k gain=3 channels=R", *rest
    )
    fitted = with_fit(old, Chain.parse("gain db=-2", "lowshelf freq=90 gain=2"))
    assert fitted == Chain.parse("gain db=-9", "lowshelf freq=90 gain=2", *rest)


def test_notes():
    assert [spell_hz(hz) for hz in (440, 261.63, 50)] == [
        "440 Hz A4",
        "261.63 Hz C4",
        "50 Hz G1 +35¢",
    ]
