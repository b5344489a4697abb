import re
import subprocess

import numpy as np
import pytest
import soundfile

from rtdsp.chain.chain import Chain
from rtdsp.engine.processor import Processor
from rtdsp.engine.telemetry import TapBlock
from rtdsp.live.metering.auto_trim import TrimPolicy
from rtdsp.live.metering.spectrum import Spectrum
from tests.support import RATE, music, noise, require_tool

BASSY = Chain.parse("lowshelf freq=300 gain=12")
BRIGHT = Chain.parse("highshelf freq=3k gain=9", "gain db=-12")


def lufs(samples, path):
    soundfile.write(path, samples, RATE, "FLOAT")
    meter = ["-i", path, "-af", "ebur128", "-f", "null", "-"]
    run = subprocess.run([require_tool("ffmpeg"), *meter], capture_output=True, text=True)
    return float(re.findall(r"I:\s+(\S+) LUFS", run.stderr)[-1])


@pytest.mark.parametrize("slope", [0, 1, 2])
def test_matched_settings_are_as_loud_as_each_other_to_ffmpeg(slope, tmp_path):
    hz = np.fft.rfftfreq(4 * RATE, 1 / RATE)
    shape = np.where((hz >= 20) & (hz <= 20000), np.maximum(hz, 1) ** (-slope / 2), 0)
    played = np.fft.irfft(np.fft.rfft(noise(2, 4 * RATE)) * shape).T
    played *= 0.02 / played.std()
    # Pink noise is what is assumed when nothing has been heard.
    heard = Spectrum(RATE)
    for end in range(heard.frames, len(played), 2000) if slope != 1 else ():
        part = played[end - heard.frames : end]
        heard.feed(TapBlock(part, part, part[:, 0], end), 0.05)
    levels, trims = [], []
    for chain, other_chain, bypassed in (
        (BASSY, BRIGHT, 0),
        (BRIGHT, BASSY, 0),
        (BASSY, BRIGHT, 1),
    ):
        trims.append(
            TrimPolicy(match=True, other_chain=other_chain).trim(chain, bypassed, RATE, heard)
        )
        sound = played if bypassed else Processor(chain, RATE, 2).process(played)
        levels.append(lufs(sound * 10 ** (trims[-1] / 20), tmp_path / "sound.wav"))
    assert np.ptp(levels) < 0.25
    assert max(trims) == 0


def test_a_compressor_is_matched_by_what_it_does_and_not_by_its_make_up_gain(tmp_path):
    chain, played, heard = (
        Chain.parse("compressor threshold=-36 makeup=20"),
        music(4),
        Spectrum(RATE),
    )
    for end in range(2000, len(played), 2000):
        part = played[max(end - heard.frames, 0) : end].astype(np.float32)
        heard.feed(TapBlock(part, part, part[:, 0], end), 0.05)
    trim = TrimPolicy(match=True).trim(chain, False, RATE, heard)
    sound = Processor(chain).process(played) * 10 ** (trim / 20)
    assert lufs(sound, tmp_path / "a.wav") == pytest.approx(
        lufs(played, tmp_path / "b.wav"), abs=0.2
    )


def test_headroom_finds_a_peak_however_narrow_and_never_boosts():
    headroom = TrimPolicy(max_boost_db=0)
    narrow = Chain.parse("peak freq=1234.5 gain=9 q=2000 channels=R")
    assert headroom.trim(narrow, False, RATE) == pytest.approx(-9, abs=0.02)
    assert headroom.trim(narrow, True, RATE) == 0
    assert headroom.trim(Chain.parse("gain db=-6"), False, RATE) == 0


def test_headroom_keeps_a_match():
    both, match = TrimPolicy(max_boost_db=0, match=True), TrimPolicy(match=True)
    heard, bypassed = (both.trim(BASSY, side, RATE) for side in (False, True))
    assert heard == pytest.approx(-12, abs=0.01)
    assert heard - bypassed == pytest.approx(match.trim(BASSY, False, RATE))


def test_a_silent_or_unplayable_rival_does_not_silence_the_other_side():
    for other_chain, trim in (("gain db=-200", -30), ("highpass freq=30k", 0)):
        policy = TrimPolicy(match=True, other_chain=Chain.parse(other_chain))
        assert policy.trim(Chain(), False, RATE) == pytest.approx(trim)
