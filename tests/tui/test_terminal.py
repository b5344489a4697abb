"""The real command, in a real terminal, on a real sound server."""

import signal

import numpy as np
import pytest

from rtdsp.formats import library
from rtdsp.formats.drafts import list_drafts
from tests.servers import wait_until
from tests.support import level_db, run_rtdsp
from tests.tui.support import TONES, bank_gains, chord

pytestmark = pytest.mark.live


def test_keys_and_the_mouse_change_what_the_speakers_get(jack, terminal):
    probe = jack.probe(chord())

    def hears(gains):
        def levels():
            heard = probe.listen(0.2)[:, 0]
            return [level_db(heard, hz) + 40 for hz in TONES]

        wait_until(lambda: np.allclose(levels(), gains, atol=0.05))

    terminal.start("live", "--input", "probe", "--output", "probe")
    # All at once, and still in their order.
    terminal.tmux("send-keys", "Right", "9", "Enter", "u", "Left", "3", "Enter", "PageUp", "Up")
    hears(bank_gains(6.5))
    terminal.tmux("resize-window", "-x", "80", "-y", "24")
    wait_until(lambda: "rtdsp" not in terminal.text() and "dropout" in terminal.text())
    terminal.sees("+6.5", "probe → probe")
    row, line = next(each for each in enumerate(terminal.text().split("\n")) if "2.5k" in each[1])
    place = f"{line.index('1k') + 2};{row}"
    terminal.tmux("send-keys", "-l", f"\x1b[<0;{place}M\x1b[<0;{place}m")
    hears(bank_gains(6.5, 0, 0, -12))

    jack.kill()
    terminal.sees("NO SOUND")
    assert "Jack" not in terminal.text()
    # Starting it again also frees the dead server's place among the eight that JACK allows.
    jack.start()
    probe = jack.probe(chord())
    hears(bank_gains(6.5, 0, 0, -12))
    terminal.tmux("send-keys", "q")
    assert terminal.has_ended_well()
    assert library.load(list_drafts()[0]).stages[0].gains == (6.5, 0, 0, -12, 0, 0, 0)


@pytest.mark.parametrize("ending", ["C-c", signal.SIGTERM, signal.SIGKILL])
def test_edits_outlive_any_ending(terminal, ending):
    terminal.start("live", "--input", "null", "--output", "null", "--dehum", "--anti-feedback")
    terminal.tmux("send-keys", "PageDown", "S")
    terminal.sees("Save as")
    if ending == "C-c":
        terminal.tmux("send-keys", ending)
    elif ending == signal.SIGTERM:
        terminal.process.terminate()
    else:
        wait_until(list_drafts)
        terminal.process.kill()
    assert ending == signal.SIGKILL or terminal.has_ended_well()
    assert library.load(list_drafts()[0]).stages[0].gains[0] == -3


def test_the_demo_ends_on_time_and_leaves_nothing(terminal):
    """On a busy machine the time can be up before the UI has been drawn."""
    terminal.run("demo", "--output", "null", "--seconds", "2")
    assert terminal.has_ended_well()
    assert not list_drafts()


def test_with_errors_redirected_the_ui_shows_and_its_failure_spares_the_sound(terminal, tmp_path):
    log = tmp_path / "log"
    terminal.start("live", "--input", "null", "--output", "null", redirect=f"2>{log}")
    terminal.tmux("send-keys", "-H", "ff")  # no UTF-8, which Textual cannot read
    terminal.sees("null to null", "Ctrl-C stops")
    assert "'rtdsp ui' opens the UI" in log.read_text()
    assert "running" in run_rtdsp("ctl", "status").stdout
    assert run_rtdsp("ctl", "quit").returncode == 0
    assert terminal.has_ended_well()


def test_an_attached_ui_ends_with_its_rtdsp_which_ends_with_its_terminal(terminal):
    terminal.start("live", "--input", "null", "--output", "null")
    terminal.start("ui")
    terminal.tmux("send-keys", "PageUp")
    wait_until(lambda: "+3.0" in terminal.tmux("capture-pane", "-p", "-t", "0:"))
    terminal.tmux("kill-session", "-t", "0:")
    terminal.sees("has ended")
    assert terminal.has_ended_well()


def test_going_to_the_next_rtdsp_passes_over_one_that_waits_for_its_device(terminal):
    silent = "--input", "null", "--output", "null"
    others = {"b": ("--input", "unplugged", "--wait"), "c": (*silent, "-f", "gain db=-7")}
    try:
        for name, options in others.items():
            assert run_rtdsp("live", "--background", "--name", name, *options).returncode == 0
        terminal.start("live", "--name", "a", *silent)
        terminal.tmux("send-keys", "I")
        terminal.sees("'b' is waiting", "named 'c'", "-7.0")
        terminal.tmux("send-keys", "I")
        terminal.sees("named 'a'")
        run_rtdsp("ctl", "--name", "c", "quit")
        terminal.tmux("send-keys", "I")
        terminal.sees("'b' is waiting", "named 'a'")
        terminal.tmux("send-keys", "q")
        assert terminal.has_ended_well()
    finally:
        for name in others:
            run_rtdsp("ctl", "--name", name, "quit")
