import rtdsp
from rtdsp.live.control.reload import Reloader
from tests.servers import next_error, plays_at
from tests.support import click_db


def preset(db):
    return f'version = 1\n[[stage]]\ntype = "gain"\ndb = {db}\n'


def test_saving_reloads_without_a_click_and_a_broken_save_changes_nothing(tone_session, tmp_path):
    path, draft = tmp_path / "mine.toml", tmp_path / "mine.toml~"
    path.write_text(preset(0))
    with Reloader(tone_session) as reloader:
        reloader.watch(path, lambda: rtdsp.load(path))
        path.write_text(preset(6))
        assert plays_at(tone_session, -18)
        for broken in (preset("loud"), ""):
            path.write_text(broken)
            assert "mine.toml" in next_error(tone_session)
            assert plays_at(tone_session, -18)
        draft.write_text(preset(-6))
        path.unlink()
        draft.rename(path)
        assert plays_at(tone_session, -30)
    assert click_db(tone_session.tap.since(0).output) < -120


def test_saving_a_response_file_reloads_too(tone_session, tmp_path):
    path, taps = tmp_path / "room.toml", tmp_path / "room.txt"
    path.write_text('[[stage]]\ntype = "fir"\nfile = "room.txt"\n')
    taps.write_text("1")
    tone_session.change(chain=rtdsp.load(path))
    with Reloader(tone_session) as reloader:
        reloader.watch(path, lambda: rtdsp.load(path))
        taps.write_text("0.1")
        assert plays_at(tone_session, -44)
        path.write_text(path.read_text().replace("room.txt", "later.txt"))
        assert "later.txt" in next_error(tone_session)
        (tmp_path / "later.txt").write_text("10")
        assert plays_at(tone_session, -4)
