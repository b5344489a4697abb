"""`rtdsp process` at scale: memory, time against length, a file past 4 GiB, many short files.

It needs 9 GB of disk, and frees it at the end. It exits with 1 if a target is missed.
"""

import contextlib
import shutil
import subprocess
import sys
import time

import numpy as np
import psutil
import soundfile
from scipy import signal

from benchmarks.long_files import (
    BLOCK,
    PEAKS,
    RATE,
    paired_blocks,
    parser,
    rtdsp_process,
    scratch,
    seconds_to_run,
    settle_disk,
    write_noise,
)

MEMORY_LIMIT_MB = 300
SHORT_FILES = 200


def watched(command):
    """The seconds that the command takes, and the most megabytes that it holds."""
    settle_disk()
    start, most = time.perf_counter(), 0
    with psutil.Popen(command, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                most = max(most, process.memory_info().rss)
            time.sleep(0.005)
    if process.returncode:
        sys.exit("rtdsp failed")
    return time.perf_counter() - start, most / 1e6


def verdict(met, text):
    print(f"  {'ok    ' if met else 'MISSED'} {text}")
    return met


def length(folder, start_up):
    """Six minutes against sixty."""
    met = True
    for label, name, *options in (
        ("WAV", "out.wav"),
        ("FLAC, resampled and normalized", "out.flac", "--rate", 48000, "--normalize", -1),
    ):
        runs = []
        for minutes in (6, 60):
            source = write_noise(folder / "in.wav", minutes * 60)
            runs.append(watched(rtdsp_process(source, folder / name, *options)))
            (folder / name).unlink()
        (short, small), (long, large) = runs
        steady = large < MEMORY_LIMIT_MB and large < small * 1.1
        met &= verdict(steady, f"{label}: {small:.0f} MB for 6 min, {large:.0f} MB for 60")
        met &= verdict(
            long < 12 * short,
            f"{label}: {short:.2f} s and {long:.2f} s, of which start-up is {start_up:.2f} s",
        )
    return met


def reference_sections():
    """The Audio EQ Cookbook's peaks: analog prototypes through SciPy's bilinear transform."""
    rows = []
    for hz, db, q in PEAKS:
        w, root = 2 * RATE * np.tan(np.pi * hz / RATE), 10 ** (db / 40)
        b, a = signal.bilinear([1, w * root / q, w * w], [1, w / root / q, w * w], RATE)
        rows.append([*b, *a])
    return np.array(rows)


def huge(folder, _start_up):
    """A WAV file past 4 GiB, read back whole by libsndfile and checked against SciPy."""
    source = write_noise(folder / "in.wav", 6.8 * 3600, "RF64")
    target = folder / "out.wav"
    seconds, megabytes = watched(rtdsp_process(source, target))
    found, size = soundfile.info(target), target.stat().st_size
    sections, before, worst = reference_sections(), np.zeros((0, 2)), 0
    for number, (given, written) in enumerate(paired_blocks(source, target, "int16")):
        # SciPy would need minutes for it all. A block is ample for its filters to settle.
        if number % 100 == 0 or number * BLOCK * 4 > 3.99 * 2**30:
            expected = signal.sosfilt(sections, np.concatenate([before, given]), axis=0)
            worst = max(worst, np.abs(written - expected[len(before) :]).max())
        before = given
    return verdict(
        size > 4 << 30 and worst < 0.501 and megabytes < MEMORY_LIMIT_MB,
        f"{size / 2**30:.2f} GiB of {found.format} in {seconds:.0f} s and {megabytes:.0f} MB; "
        f"{found.frames:,} frames, within {worst:.3f} of a step where checked",
    )


def many(folder, start_up):
    """Short files, which must pay for start-up once."""
    (folder / "in").mkdir()
    for number in range(SHORT_FILES):
        write_noise(folder / "in" / f"{number}.wav", 1)
    seconds = seconds_to_run(rtdsp_process(folder / "in", "--out-dir", folder / "out"))
    written = len(list((folder / "out").iterdir()))
    return verdict(
        written == SHORT_FILES and seconds < SHORT_FILES * start_up / 10,
        f"{written} files of a second in {seconds:.2f} s: "
        f"{seconds / start_up:.1f} times what one takes alone",
    )


def main():
    parts = {part.__name__: part for part in (length, many, huge)}
    options = parser(__doc__)
    options.add_argument("--only", choices=parts, nargs="+", default=list(parts))
    chosen, met = options.parse_args(), True
    with scratch(chosen.folder) as folder:
        one = rtdsp_process(write_noise(folder / "a.wav", 1), folder / "b.wav", "--force")
        start_up = min(seconds_to_run(one) for _ in range(4))
        for name in chosen.only:
            print(parts[name].__doc__)
            (folder / name).mkdir()
            met &= parts[name](folder / name, start_up)
            shutil.rmtree(folder / name)
    sys.exit(0 if met else 1)


if __name__ == "__main__":
    main()
