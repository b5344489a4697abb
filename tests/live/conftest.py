import pytest
import soundfile

from rtdsp import Chain
from rtdsp.live.request import checked_request
from rtdsp.live.session import Session
from tests.support import RATE, tone


@pytest.fixture
def tone_file(tmp_path):
    """100 Hz at -24 dBFS, which loops without a seam."""
    soundfile.write(tmp_path / "tone.wav", tone(100), RATE, "DOUBLE")
    return tmp_path / "tone.wav"


@pytest.fixture
def tone_session(tone_file):
    session = Session(Chain(), checked_request(output="null", play=tone_file))
    session.start()
    yield session
    session.stop()
