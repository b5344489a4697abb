"""How long the graphic equalizer takes to solve, and how closely it follows its sliders.

It is solved on every slider move, so 31 bands must take under 10 ms.
"""

import argparse
import itertools
import sys
import time

import numpy as np
from scipy import signal

from rtdsp.design.eq.graphic import STANDARD_CENTERS, graphic_sections

TARGET_MS = 10
STEPS = 16  # points from each center to the next


def settings(bands, count):
    """Every setting of ±12 dB if there are few enough; otherwise random ones, hard ones too."""
    if 2**bands <= count:
        yield from np.array(list(itertools.product((-12.0, 12.0), repeat=bands)))
    random = np.random.default_rng(0)
    for _ in range(count // 2):
        yield random.choice((-12.0, 0.0, 12.0), bands)
        yield np.repeat(random.uniform(-12, 12, bands), random.integers(1, 4, bands))[:bands]
        yield random.choice((-12.0, 12.0), bands)


def errors(sos, centers, gains, rate):
    """The largest error at a center, and the largest between equal neighbours, in dB."""
    hz = np.geomspace(centers[:-1], centers[1:], STEPS + 1, axis=1)
    db = 20 * np.log10(abs(signal.sosfreqz(sos, hz.ravel(), fs=rate)[1])).reshape(hz.shape)
    at_centers = abs(np.append(db[:, 0], db[-1, -1]) - gains).max()
    return at_centers, abs(db - gains[1:, None])[np.diff(gains) == 0].max(initial=0)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rate", type=float, default=44100)
    parser.add_argument("--settings", type=int, default=1024, help="about how many for each size")
    arguments = parser.parse_args()

    print("bands  median ms  99% ms  worst at a center  worst between equal neighbours")
    for bands, standard in STANDARD_CENTERS.items():
        centers = [center for center in standard if center < arguments.rate / 2]
        times, found = [], []
        for gains in settings(len(centers), arguments.settings):
            start = time.perf_counter()
            sos = graphic_sections(centers, gains.tolist(), arguments.rate)
            times.append(1000 * (time.perf_counter() - start))
            found.append(errors(sos, centers, gains, arguments.rate))
        median, slowest = np.percentile(times, (50, 99))
        at_centers, between = np.max(found, axis=0)
        print(
            f"{bands:5}  {median:9.2f}  {slowest:6.2f}  {at_centers:14.1e} dB  {between:27.2f} dB"
        )
    if median > TARGET_MS:
        sys.exit(f"{bands} bands took {median:.1f} ms, over the target of {TARGET_MS} ms")


if __name__ == "__main__":
    main()
