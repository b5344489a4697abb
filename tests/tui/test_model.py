import pytest

from rtdsp.chain.chain import Chain
from rtdsp.chain.sliders import read_preamp
from rtdsp.chain.stages.classical import Lowpass
from rtdsp.chain.stages.dynamics import Multiband
from rtdsp.errors import UsageError
from rtdsp.formats import library
from rtdsp.formats.drafts import MOST_DRAFTS, list_drafts
from rtdsp.live.events import Events
from rtdsp.tui.model import edits, preferences, state
from rtdsp.tui.model.drafts import Drafts
from rtdsp.tui.model.fields import stepped
from rtdsp.tui.model.origin import Origin, is_users_own, path_for
from rtdsp.tui.model.state import History, Setting, State
from rtdsp.tui.model.worker import Worker
from tests.support import posix_only


def fresh():
    return State(History(Setting(Chain(), Origin(Chain()))))


def louder(chain):
    return edits.nudge_slider(chain, None, 0.5)


def drafted(*states):
    events = Events()
    drafts = Drafts(events, Worker(print))
    for each in states:
        drafts.note(each)
        drafts.close(20)
    return events.take()


def test_a_held_key_is_one_step_to_undo(monkeypatch):
    now = fresh()
    for second in (100, 100.3, 100.6, 100.9, 105):
        monkeypatch.setattr(state.time, "monotonic", lambda second=second: second)
        now = now.edited(louder, "up")
    assert read_preamp(now.undone().setting.chain) == 2
    assert now.undone().undone().setting.chain == Chain()


def test_a_preamp_beyond_the_slider_does_not_jump():
    assert read_preamp(louder(Chain.parse("gain db=-40"))) == -39.5


def test_a_draft_goes_when_the_edit_is_undone_but_not_for_another_preset():
    edited = fresh().edited(louder)
    drafted(edited, edited.undone())
    assert not list_drafts()
    drafted(edited, edited.trying(Origin.read(library.locate("flat"))).kept())
    assert [library.load(path).stages for path in list_drafts()] == [edited.setting.chain.stages]


def test_only_the_oldest_drafts_are_ever_cleared_away():
    names = ["unsaved-ideas", *(f"unsaved-200101{day:02}-120000" for day in range(1, 13))]
    for name in names:
        library.save(Chain(), library.user_folder() / f"{name}.toml")
    drafted(fresh().edited(louder))
    assert [path.stem for path in list_drafts()[1:]] == names[::-1][: MOST_DRAFTS - 1]
    assert "unsaved-ideas" in library.entries()


def test_a_folder_that_cannot_be_written_is_reported_once(private_config):
    (private_config / "presets").write_text("a file in its way")
    edited = fresh().edited(louder)
    (event,) = drafted(edited, edited.edited(louder))
    assert "cannot be kept" in event.message


def test_a_name_stays_inside_the_users_folder():
    assert path_for("../../Küche: 2") == library.user_folder() / "küche-2.toml"
    assert path_for("NUL").name == "nul-preset.toml"
    for name in ("..", "x" * 61):
        with pytest.raises(UsageError):
            path_for(name)


@posix_only
def test_a_link_to_elsewhere_is_not_the_users_own(tmp_path):
    library.save(Chain(), path_for("own"))
    path_for("link").symlink_to(tmp_path / "theirs.toml")
    assert is_users_own(path_for("own")) and not is_users_own(path_for("link"))


@pytest.mark.parametrize("stored", [b"\xff{", b"[]"])
def test_damaged_preferences_are_replaced(private_config, stored):
    (private_config / "ui.json").write_bytes(stored)
    assert preferences.recall("theme") == ""
    preferences.remember("theme", "nord")
    assert preferences.recall("theme") == "nord"


@pytest.mark.parametrize(
    ("name", "text", "up"),
    [
        ("freq", "440", "466.2"),
        ("order", "", "3"),
        ("ripple", "1", "1.5"),
        ("ripple", "100", "100"),
    ],
)
def test_a_value_steps_in_its_own_way(name, text, up):
    (key,) = (key for key in Lowpass.keys() if key.name == name)  # noqa: SIM118
    assert stepped(key, text, 1) == up


def test_the_values_of_all_bands_step_together():
    (key,) = (key for key in Multiband.keys() if key.name == "threshold")  # noqa: SIM118
    assert stepped(key, "-30, -20", -1) == "-30.5,-20.5"


def test_saving_one_side_under_a_new_name_leaves_the_other_its_own():
    both = fresh().switched()
    both.setting.origin.become(Chain(name="New"), path_for("New"))
    assert (both.setting.origin.title, both.switched().setting.origin.title) == ("New", "Untitled")
