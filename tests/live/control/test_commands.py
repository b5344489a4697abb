import pytest

from rtdsp import Error
from rtdsp.live.control.commands import RemoteControl
from rtdsp.live.control.reload import Reloader
from tests.servers import plays_at, wait_until


@pytest.fixture
def run(tone_session):
    controls = RemoteControl(tone_session, Reloader(tone_session))
    return lambda line: controls.run(line.split()[0], line.split()[1:])


def test_commands_as_typed_change_the_sound(tone_session, run):
    for line, dbfs in [
        ("band 1 6dB", -18),
        ("preamp -3", -21),
        ("bypass toggle", -24),
        ("bypass toggle", -21),
        ("gains -6,0,0,0,0,0,0", -33),
        ("preset textbook", -2.13),
    ]:
        run(line)
        assert plays_at(tone_session, dbfs)
    run("mute on")
    assert wait_until(lambda: not tone_session.tap.latest(2000).output.any())


def test_a_wrong_command_says_why_and_changes_nothing(tone_session, run):
    before = tone_session.playback
    for line, said in [
        ("bypas on", "did you mean 'bypass'"),
        ("band 3", "band takes N DB, not 1 value"),
        ("mute maybe", "on, off, toggle"),
        ("gains 1,2", "2 gains cannot set 7 sliders"),
        ("filter 1 gian 3", "did you mean 'gain'"),
        ("filter 1 gain 30", "from -24 to 24 dB"),
        ("solo 1", "0 parametric bands"),
        ("preset nonesuch", "nonesuch"),
    ]:
        with pytest.raises(Error, match=said):
            run(line)
    assert tone_session.playback is before
