"""A microphone and a loudspeaker in a simulated room, with the real engine between them."""

import functools

import numpy as np
from scipy import signal

from rtdsp.chain.chain import Chain, realize
from rtdsp.chain.sliders import with_preamp
from rtdsp.chain.stages.limiter import Limiter
from rtdsp.design.eq import cookbook
from rtdsp.engine.processor import Processor
from rtdsp.live.microphone import POLL_SECONDS
from rtdsp.microphone.suppressor import Suppressor

RATE = 44100
BLOCK = 441  # also the round trip through the sound card
SPEECH_DBFS, NOISE_DBFS = -30, -75
_SOUND_SPEED = 343
_GRID = 1 << 18


def room_response(seed, resonances=6):
    """From the loudspeaker to the microphone, by the statistical model of reverberation.

    The two have `resonances` peaks and dips between them, of up to 6 dB each.
    """
    random = np.random.default_rng(seed)
    volume, decay_seconds, distance = random.uniform((100, 0.3, 1.5), (1000, 0.8, 4))
    time = np.arange(round(decay_seconds * RATE)) / RATE
    noise = random.standard_normal(len(time))
    low = signal.sosfiltfilt(signal.butter(2, 4000, fs=RATE, output="sos"), noise)
    fading = 10 ** (-3 * time / decay_seconds)
    response = (low * fading + (noise - low) * fading**1.5) * (time > 0.003)
    # The direct sound equals the reverberation at the critical distance.
    critical_distance = 0.057 * np.sqrt(volume / decay_seconds)
    response[0] = critical_distance / distance * np.linalg.norm(response)

    sections = list(signal.butter(2, (100, 10000), "bandpass", fs=RATE, output="sos"))
    for octave, gain, q in random.uniform((0, -6, 1), (5.7, 6, 6), (resonances, 3)):
        sections.append(cookbook.peak(150 * 2**octave, gain, q, RATE))
    flight = np.zeros(round(distance / _SOUND_SPEED * RATE))
    return signal.sosfilt(sections, np.concatenate([flight, response]))


class Loop:
    """The room is scaled so that, with no notches, 0 dB of gain is the most that is stable."""

    def __init__(self, response, speech, suppress=True):
        self.chain, self._margin = Chain(), None
        self._engine = Processor(self.chain, RATE, 1)
        # Stands in for the limiter that ends every live stream.
        self._guard = Processor(Chain([Limiter(lookahead=0.1)]), RATE, 1)
        self._suppressor = Suppressor() if suppress else None
        self._unheard = []

        path = np.fft.rfft(np.pad(response, (BLOCK + self._guard.latency, 0)), _GRID)
        scale = 1 / _worst_gain(path)
        self._path = path * scale
        parts = np.pad(scale * response, (0, -len(response) % BLOCK)).reshape(-1, BLOCK)
        self._parts = np.fft.rfft(parts, 2 * BLOCK)
        self._ringing = np.zeros_like(self._parts)
        self._overlap = self._returning = np.zeros(BLOCK)

        noise = np.random.default_rng(0).normal(0, 10 ** (NOISE_DBFS / 20), len(speech))
        self._source = speech * 10 ** (SPEECH_DBFS / 20) / speech.std() + noise
        self._frames = 0

    def set_gain(self, db):
        self._play(with_preamp(self.chain, db))

    def margin_db(self):
        """How much more gain the loop could take, by Nyquist's criterion; negative if it howls."""
        if self._margin is None:
            loop = self._path.copy()
            for step in realize(self.chain, RATE, 1).steps:
                for section in step.sos:
                    loop *= _section_response(*section)
            self._margin = -20 * np.log10(_worst_gain(loop))
        return self._margin

    def run(self, seconds):
        """What the loudspeaker plays. The suppressor's changes take a block to arrive."""
        played = []
        for _ in range(round(seconds * RATE / BLOCK)):
            played.append(self._block())
            if self._suppressor:
                self._play(self._suppressor.revise(self.chain))
                self._unheard.append(played[-1])
                if len(self._unheard) * BLOCK >= round(POLL_SECONDS * RATE):
                    self._suppressor.hear(np.concatenate(self._unheard)[:, None], RATE)
                    self._unheard = []
        return np.concatenate(played)

    def _play(self, chain):
        if chain is not self.chain:
            self.chain, self._margin = chain, None
            self._engine.update(chain)

    def _block(self):
        spoken = self._source.take(self._frames + np.arange(BLOCK), mode="wrap")
        self._frames += BLOCK
        played = self._guard.process(self._engine.process(np.clip(spoken + self._returning, -1, 1)))
        self._ringing += self._parts * np.fft.rfft(played, 2 * BLOCK)
        now = np.fft.irfft(self._ringing[0])
        self._ringing[:-1], self._ringing[-1] = self._ringing[1:], 0
        self._returning, self._overlap = now[:BLOCK] + self._overlap, now[BLOCK:]
        return played


def _worst_gain(loop):
    """The greatest gain at a frequency that comes back in phase."""
    before, after = loop[:-1], loop[1:]
    crossing = before.imag * after.imag < 0
    before, after = before[crossing], after[crossing]
    return (before + (after - before) * before.imag / (before.imag - after.imag)).real.max()


@functools.lru_cache(32)
def _section_response(*section):
    return signal.freqz(section[:3], section[3:], _GRID // 2 + 1, include_nyquist=True)[1]
