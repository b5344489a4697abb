"""A live stream while some of its kernels have yet to be compiled."""

import numpy as np
import pytest
import soundfile

from rtdsp import Chain, Live
from rtdsp.chain.steps import NonlinearStep
from rtdsp.live.devices import NULL
from rtdsp.live.initial_circuit import choose_initial_circuit
from rtdsp.live.playback import PlaybackSettings
from rtdsp.live.protocol.messages import Offer, Request
from tests.engine.cold import ColdStart
from tests.servers import audio_processes, events_until, wait_until
from tests.support import RATE


@pytest.fixture
def waiting(tmp_path, monkeypatch):
    """A stream that plays 0.5, and whose change to a clipper at 0.25 waits for the compiler."""
    cold = ColdStart(tmp_path, monkeypatch)
    # The audio process has to be handed its code, as it cannot read any.
    (tmp_path / "cache").touch()
    soundfile.write(tmp_path / "in.wav", np.full((500, 2), 0.5), RATE, "FLOAT")
    files = {"play": tmp_path / "in.wav", "record": tmp_path / "out.wav"}
    with Live(Chain(), output="null", **files) as live:
        cold.may_finish.clear()
        live.update(Chain.parse("clipper ceiling=-12.0412"))
        wait_until(lambda: cold.batches[-1] == {"run_clipper"})
        play_on(live)
        yield live, cold
        cold.may_finish.set()


def play_on(live):
    until = live.stats.seconds + 0.3
    wait_until(lambda: live.stats.seconds > until)


def levels(live, folder):
    """Those that lasted, in order."""
    live.stop()
    heard = soundfile.read(folder / "out.wav")[0][:, 0].round(3)
    runs = np.split(heard, np.flatnonzero(np.diff(heard)) + 1)
    assert np.abs(np.diff(heard)).max() < 0.01
    return [run[0] for run in runs if len(run) > 0.1 * RATE]


def test_the_sound_and_mute_go_on_until_the_change_is_compiled(waiting, tmp_path):
    live, cold = waiting
    for mute in (True, False):
        live.mute = mute
        play_on(live)
    cold.may_finish.set()
    play_on(live)
    assert levels(live, tmp_path) == [0.5, 0, 0.5, 0.25]


def test_a_later_change_neither_waits_for_it_nor_is_undone_by_it(waiting, tmp_path):
    live, cold = waiting
    live.update(Chain())
    cold.may_finish.set()
    play_on(live)
    assert levels(live, tmp_path) == [0.5]


def test_a_change_that_does_not_compile_leaves_the_sound_as_it_was(waiting):
    live, cold = waiting
    cold.broken.add("run_clipper")
    cold.may_finish.set()
    assert "did not compile" in events_until(live, "error")[-1].message
    play_on(live)
    assert (live.state, live.stats.restarts) == ("running", 0)
    audio_processes()[0].kill()
    events_until(live, "restored")
    play_on(live)
    assert live._session.tap.latest(100).output.min() == 0.5
    assert cold.batches.count({"run_clipper"}) == 2


@pytest.mark.parametrize(("mix", "waits"), [("0,1;1,0", False), ("1,0;0,1;1,0;0,1", True)])
def test_only_a_crossover_is_waited_for_since_a_fallback_could_harm_it(monkeypatch, mix, waits):
    wanted = PlaybackSettings(Chain.parse(f"mix matrix={mix}", "clipper"))
    flat = PlaybackSettings(Chain())
    monkeypatch.setattr(
        "rtdsp.live.initial_circuit.missing_parts",
        lambda circuit: [step for step in circuit.steps if isinstance(step, NonlinearStep)],
    )
    offer = Offer(None, NULL, RATE, RATE, played_channels=2, notices=())
    chosen = choose_initial_circuit(wanted, [flat], Request(), offer, lambda chain: chain)
    assert (chosen.playback, chosen.error) == (wanted if waits else flat, None)
