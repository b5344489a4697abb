import time

from rtdsp.chain.chain import Chain
from rtdsp.formats import library
from rtdsp.formats.drafts import list_drafts
from tests.tui.support import FLAT, ON_A_SESSION, bank_gains, burst, running

pytestmark = ON_A_SESSION


async def test_presets_are_heard_while_browsing_and_escape_goes_back(session):
    async with running(session, "gain db=-2") as ui:
        await ui.press("p")
        await ui.sees("Bass boost")
        await ui.hears([-2] * 3)
        await ui.press("down")
        await ui.hears(bank_gains(6, 3))
        await ui.sees("More weight below")
        await ui.press("escape")
        await ui.hears([-2] * 3)
        await ui.type("ptreble", "enter")
        await ui.hears(bank_gains(0, 0, 0, 0, 1, 3.5, 6))
        await ui.press("u")
        await ui.hears([-2] * 3)


async def test_a_key_right_after_enter_waits_for_a_slow_preset(session, monkeypatch):
    load = library.load
    monkeypatch.setattr(library, "load", lambda path: time.sleep(0.05) or load(path))
    async with running(session) as ui:
        await ui.type("ptreble")
        burst(ui.app, "enter", "m")
        await ui.until(lambda: session.playback.mute)
        assert session.playback.chain == load("treble-boost")


async def test_browsing_spares_the_ears_and_tells_what_cannot_play(session):
    async with running(session) as ui:
        await ui.type("ptextb")
        await ui.hears(FLAT)  # Searching plays none of the matches on the way.
        await ui.press("down")
        await ui.sees("trim")
        await ui.until(lambda: ui.gains().max() > 11, ui.gains)
        assert 11 < (await ui.settled()).max() < 12.01
        await ui.press("ctrl+u")
        await ui.type("crossover", "enter")
        await ui.sees("puts out 4")
        await ui.hears(FLAT)


async def test_a_bundled_preset_is_saved_as_a_copy_and_then_in_place(session):
    original = library.locate("bass-boost").read_bytes()
    async with running(session, preset="bass-boost") as ui:
        await ui.press("pageup", "s")
        await ui.sees("My bass boost")
        await ui.type("../Hall", "enter")
        await ui.sees("saved")
        await ui.press("pageup", "s")
        path = library.user_folder() / "hall.toml"
        await ui.until(lambda: library.load(path).stages[0].gains[0] == 12)
        # Saving it from an editor is heard too.
        library.save(Chain.parse("gain db=-5"), path)
        await ui.hears([-5] * 3)
    assert library.locate("bass-boost").read_bytes() == original
    assert not list_drafts()


async def test_no_other_file_is_overwritten_without_asking(session, tmp_path):
    theirs, mine = tmp_path / "theirs.toml", library.user_folder() / "theirs.toml"
    library.save(Chain.parse("gain db=-4"), theirs)
    library.save(Chain.parse("gain db=-9"), mine)
    before = theirs.read_bytes(), mine.read_bytes()
    async with running(session, preset=theirs) as ui:
        await ui.press("home", "up", "s")
        await ui.sees("Overwrite it")
        await ui.press("enter")
        await ui.sees("Save as")
        await ui.press("enter")
        await ui.sees("already")
        await ui.press("enter", "escape")
        assert (theirs.read_bytes(), mine.read_bytes()) == before
        await ui.press("s")
        await ui.sees("Overwrite it")
        await ui.press("right", "enter")
        await ui.until(lambda: library.load(theirs).stages[0].db == -3.5)


async def test_what_follows_a_preset_in_series_is_not_saved_into_it_unasked(session):
    library.save(Chain.parse("gain db=-1"), mine := library.user_folder() / "mine.toml")
    async with running(session, "gain db=-2", preset="mine") as ui:
        await ui.press("s")
        await ui.sees("would also store")
        assert len(library.load(mine)) == 1
        await ui.press("right", "enter")
        await ui.until(lambda: len(library.load(mine)) == 2)


async def test_any_file_opens_and_a_bad_one_changes_nothing(session, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "bad.txt").write_bytes(b"\0\1\2")
    (tmp_path / "eq").mkdir()
    (tmp_path / "eq" / "apo.txt").write_text("Preamp: -7 dB\n")
    async with running(session) as ui:
        await ui.type("obad", "enter")
        await ui.until(lambda: ui.app.screen.query("#note.wrong"))
        await ui.hears(FLAT)
        await ui.press("ctrl+u", "e", "enter", "a", "enter")
        await ui.hears([-7] * 3)


async def test_unsaved_edits_of_both_sides_are_offered_next_time(session):
    async with running(session, preset="flat") as ui:
        await ui.press("pageup", "a", "pageup", "q")
    assert sorted(library.load(path).stages[0].gains[0] for path in list_drafts()) == [3, 6]
    async with running(session) as ui:
        await ui.sees("unsaved edits were kept")
        await ui.press("p", "down")
        await ui.sees("Flat (unsaved)")
        await ui.hears(bank_gains(6))


async def test_names_show_as_plain_text(session):
    name = "[b]x[/]\x1b[2J"
    chain = Chain(name=name, description="[/oops] \x07")
    library.save(chain, library.user_folder() / "odd.toml")
    async with running(session, preset="odd", size=(100, 40)) as ui:
        await ui.sees("[b]x[/]\\x1b[2J", "[b]tones.wav")
        await ui.press("p")
        await ui.sees("[b]x[/]\\x1b[2J  yours", "[/oops] \\x07")
        session.events.post("error", f"[/red]{name}")
        await ui.sees("[/red][b]x")
        assert ui.text().replace("\n", "").isprintable()


async def test_undo_a_and_b_and_a_trial_belong_to_one_output(session):
    headphones, speakers = Chain.parse("gain db=-9"), Chain.parse("gain db=-2")
    session.change(output_key="headphones")
    async with running(session) as ui:
        ui.app.desk.edit(lambda _: headphones)
        await ui.type("aapbass", "down")
        await ui.hears(bank_gains(6, 3))
        assert session.playback.before_trial == headphones
        session.change(chain=speakers, output_key="speakers")
        for key in ("escape", "u", "a"):
            await ui.press(key)
            await ui.hears([-2] * 3)
        session.change(chain=headphones, output_key="headphones")
        await ui.press("u")
        await ui.hears(FLAT)


async def test_an_opened_file_stays_in_the_list_when_it_is_deleted(session, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (download := tmp_path / "cans.txt").write_text("Preamp: -7 dB")
    async with running(session) as ui:
        await ui.type("ocans.txt", "enter")
        await ui.hears([-7] * 3)
    download.unlink()
    async with running(session) as ui:
        await ui.type("pcans")
        await ui.sees("cans  opened")
        await ui.press("enter")
        await ui.hears([-7] * 3)


async def test_a_preset_with_steps_that_we_lack_opens_at_the_second_enter(
    session, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "eq.txt").write_text("Preamp: -5 dB\nVSTPlugin: Library reverb.dll")
    async with running(session) as ui:
        await ui.type("oeq.txt", "enter")
        await ui.sees("press Enter")
        assert "--skip" not in ui.text()
        await ui.press("enter")
        await ui.hears([-5] * 3)
