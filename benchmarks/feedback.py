"""Anti-feedback in simulated rooms. These are not timings: every run gives the same figures.

python -m benchmarks.feedback [--speech FILE] [--rooms N] [--resonances N] [--no-loop FILE...]
"""

import argparse
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
import soxr
from numpy.lib.stride_tricks import sliding_window_view

from benchmarks.rooms import RATE, SPEECH_DBFS, Loop, room_response
from benchmarks.voice import voice
from rtdsp.chain.chain import Chain
from rtdsp.live.microphone import POLL_SECONDS
from rtdsp.microphone.suppressor import Suppressor

# Tuning and tests use lower seeds. Whoever tunes on these rooms must move on to new ones.
FIRST_SEED = 2000
TOP_GAIN_DB = 10
_HOWL_DBFS = SPEECH_DBFS - 6


class Jump(NamedTuple):
    howl_seconds: float
    stable_after_seconds: float  # infinite if it is not stable at the end
    notches: int


class Ramp(NamedTuple):
    added_db: float
    net_db: float  # less the notches' average cut from 100 Hz to 10 kHz


def longest_howl(played):
    """The longest that any one pitch stays within 6 dB of the level of the whole voice, or above.

    It owes nothing to the detector. `played` has the amplifier's gain taken out.
    """
    hop = RATE // 50
    window = np.hanning(4 * hop)
    frames = sliding_window_view(played, len(window))[::hop]
    levels = np.abs(np.fft.rfft(frames * window)) * np.sqrt(2) / window.sum()
    runs, longest = 0, 0
    for loud in levels > 10 ** (_HOWL_DBFS / 20):
        runs = (runs + 1) * loud
        longest = max(longest, runs.max())
    return longest * hop / RATE


def jump(loop, seconds=6):
    """In mid-speech, the gain jumps from 3 dB under the stable gain to 3 dB over."""
    loop.set_gain(-3)
    loop.run(1)
    loop.set_gain(3)
    played, stable = [], []
    for _ in range(10 * seconds):
        played.append(loop.run(0.1) / 10 ** (3 / 20))
        stable.append(loop.margin_db() > 0)
    stable_after = (len(stable) + 1 - np.argmin(stable[::-1])) / 10 if stable[-1] else np.inf
    return Jump(longest_howl(np.concatenate(played)), stable_after, len(loop.chain) - 1)


def ramp(loop, top_db=TOP_GAIN_DB):
    """The gain rises 1 dB every 3 s until a howl lasts a second; the last stable step counts."""
    best, played = Ramp(0, 0), []
    for db in range(1, top_db + 1):
        loop.set_gain(db)
        played.append(loop.run(3) / 10 ** (db / 20))
        if longest_howl(np.concatenate(played[-2:])) >= 1:
            break
        if loop.margin_db() > 0:
            response = loop.chain.response(np.geomspace(100, 10000, 2000), RATE)
            best = Ramp(db, np.mean(20 * np.log10(np.abs(response))))
    return best


def notches_without_a_loop(samples, rate):
    """The most that are ever in place. `samples` is (frames, channels)."""
    suppressor, chain, most = Suppressor(), Chain(), 0
    step = round(POLL_SECONDS * rate)
    for start in range(0, len(samples), step):
        suppressor.hear(samples[start : start + step], rate)
        chain = suppressor.revise(chain)
        most = max(most, len(chain))
    return most


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--speech", type=Path, help="a recording; a made-up voice when absent")
    parser.add_argument("--rooms", type=int, default=20)
    parser.add_argument("--resonances", type=int, default=6, help="of microphone and loudspeaker")
    parser.add_argument("--no-loop", type=Path, nargs="+", default=[], help="should draw no notch")
    options = parser.parse_args()

    for path in options.no_loop:
        samples, rate = soundfile.read(path, always_2d=True)
        count = notches_without_a_loop(samples, rate)
        print(f"{path.name}, with no loop: {count} notches in {len(samples) / rate:.0f} s")
    speech = voice(14, RATE)
    if options.speech:
        samples, rate = soundfile.read(options.speech, always_2d=True)
        speech = soxr.resample(samples.mean(axis=1), rate, RATE)

    print(f"{'room':8}", *Jump._fields, *Ramp._fields, sep="  ")
    rows = []
    for seed in range(FIRST_SEED, FIRST_SEED + options.rooms):
        room = room_response(seed, options.resonances)
        spoken = np.roll(speech, np.random.default_rng(seed).integers(len(speech)))
        rows.append((*jump(Loop(room, spoken)), *ramp(Loop(room, spoken))))
        _print_row(seed, rows[-1])
    for summary in (np.min, np.median, np.max):
        _print_row(summary.__name__, summary(rows, axis=0))


def _print_row(label, values):
    cells = zip(values, Jump._fields + Ramp._fields, strict=True)
    print(
        f"{label:<8}", *(f"{value:{len(name)}.3g}" for value, name in cells), sep="  ", flush=True
    )


if __name__ == "__main__":
    main()
