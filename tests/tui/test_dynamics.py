import re

import pytest

from rtdsp import Chain
from tests.tui.support import FLAT, ON_A_SESSION, running

pytestmark = ON_A_SESSION


def over(ui, name):
    """The reading above a meter."""
    x, y = ui.place_of(f" {name} ")
    column = (row[x - 2 : x + 3] for row in ui.text().split("\n")[:y])
    return next((float(cell) for cell in column if re.fullmatch(r" *-?[\d.]+ *", cell)), None)


def lufs(ui, letter):
    found = re.search(rf"{letter} ?(-[\d.]+) .*LUFS", ui.text())
    return found and float(found[1])


async def test_each_stage_shows_its_own_reduction_and_bypass_shows_none(session):
    # The 6 kHz tone is at -40 dBFS.
    stages = (
        "deesser freq=6k q=4 threshold=-48",
        "compressor threshold=0",
        "gate threshold=0 range=12",
    )
    async with running(session, *stages) as ui:
        await ui.hears((-12, -12, -18), within=0.1)
        await ui.sees("at rest", " ess ", " comp ", " gate ", " lim ")
        await ui.until(
            lambda: [over(ui, n) for n in ("ess", "comp", "gate", "lim")] == [-6, 0, -12, 0]
        )
        await ui.press("b")
        await ui.until(lambda: [over(ui, n) for n in ("ess", "gate")] == [0, 0])


async def test_loudness_follows_the_output_and_integrates_anew_after_a_change(session):
    # Three tones at -40 dBFS in stereo, K-weighted by -1.1, +0.7 and +4.0 dB.
    async with running(session, "gain db=10", size=(120, 40)) as ui:
        await ui.until(lambda: lufs(ui, "M") == pytest.approx(-24.2, abs=0.1))
        await ui.press("b")
        await ui.until(lambda: lufs(ui, "I") == pytest.approx(-34.2, abs=0.2))


@pytest.mark.parametrize(("size", "keys"), [((120, 40), "c"), ((80, 24), "cv")])
async def test_the_level_sits_on_the_transfer_curve_and_a_wrong_value_changes_nothing(
    session, size, keys
):
    def dot():
        rows = ui.text().split("\n")
        top = next(y for y, row in enumerate(rows) if "transfer curve" in row)
        return next(
            ((row.index("●"), y) for y, row in enumerate(rows) if y > top and "●" in row[6:40]),
            None,
        )

    async with running(session, "compressor threshold=-10", size=size) as ui:
        await ui.press(*keys)
        await ui.sees("transfer curve", "gain reduction")
        await ui.until(dot)
        await ui.press("enter", "down")
        await ui.type("0.5", "enter")
        await ui.sees("0.5 is not allowed")
        await ui.hears(FLAT)
        x, y = dot()
        session.change(chain=Chain.parse("compressor threshold=-10 makeup=18"))
        await ui.until(lambda: "transfer curve" in ui.text() and dot()[0] == x and dot()[1] < y)
        await ui.press("escape", "space")
        await ui.until(lambda: "(off)" in ui.text() and dot() is None)
