"""A sweep that is cut out of a long recording gives what the whole recording gives."""

import numpy as np
import pytest
from scipy import ndimage, signal

from rtdsp.measuring.excerpt import excerpt
from rtdsp.measuring.recognize import recognize
from rtdsp.measuring.signals import sweep_file
from rtdsp.measuring.stimulus import AUDIBLE, make_stimulus
from rtdsp.measuring.take import analyze
from tests.measuring.support import hear, room

RATE = 8000


def best_start(recording, stimuli):
    """By one correlation of the whole. Two speakers may each be up to 50 ms off."""
    padding = len(stimuli[0].samples)
    padded, score = np.pad(recording, padding), 0
    for each in stimuli:
        match = np.abs(signal.correlate(padded, each.samples[each.sweep], "valid"))
        match = match[each.sweep.start :][: padding + len(recording)]
        match = ndimage.maximum_filter1d(match, RATE // 10 if len(stimuli) > 1 else 1)
        score += np.sqrt(match)
    return int(score.argmax()) - padding


@pytest.mark.parametrize("speakers", [1, 2])
@pytest.mark.parametrize(("before", "after"), [(0, 30), (30, 0), (13.1, 9), (14.2, 9), (0, 0)])
def test_the_takes_are_those_of_the_whole_recording(speakers, before, after):
    played = sweep_file(make_stimulus(RATE, AUDIBLE, 2, 0.05), list(range(speakers)), speakers)
    stimuli = list(recognize(played, RATE).values())
    # The recorder starts just before the first marker, and stops just after the last.
    heard = hear(played.sum(axis=1), room(RATE), RATE, -200, ppm=60)[2 * RATE : -2 * RATE]
    recording = np.pad(heard, (round(before * RATE), after * RATE))
    random = np.random.default_rng(1)
    recording += random.normal(0, 1e-4, len(recording))
    slam = random.uniform(-1, 1, RATE // 2) * np.exp(-np.arange(RATE // 2) / 800)
    for at in [4 * RATE] * bool(before) + [-4 * RATE] * bool(after):
        recording[at:][: len(slam)] += slam

    part, start = excerpt(np.array_split(recording, 37), stimuli)
    whole_start = best_start(recording, stimuli)
    for stimulus in stimuli:
        take, expected = analyze(part, stimulus, start), analyze(recording, stimulus, whole_start)
        np.testing.assert_array_equal(take.impulse, expected.impulse)
        np.testing.assert_array_equal(take.noise_db, expected.noise_db)
        assert take.drift_ppm == pytest.approx(60, abs=1)
