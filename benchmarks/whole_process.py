"""16-bit stereo through ten peaks, from start-up to exit: rtdsp beside ffmpeg, SoX and pedalboard.

Only rtdsp's time includes waiting for the output to reach the disk.
"""

import importlib.util
import shutil
import statistics
import sys

import numpy as np

from benchmarks.long_files import (
    PEAKS,
    paired_blocks,
    parser,
    rtdsp_process,
    scratch,
    seconds_to_run,
    write_noise,
)

# Peers that work in float32 stray this far at 31 Hz; leaving a peak out would make -50.
SAME_DBFS = -66

PEDALBOARD = f"""
import sys
from pedalboard import PeakFilter, Pedalboard
from pedalboard.io import AudioFile

board = Pedalboard([PeakFilter(*peak) for peak in {PEAKS}])
with AudioFile(sys.argv[1]) as source:
    rate = source.samplerate
    with AudioFile(sys.argv[2], "w", rate, source.num_channels, bit_depth=16) as target:
        while source.tell() < source.frames:
            target.write(board(source.read(1 << 16), rate, reset=False))
"""


def ffmpeg(source, target, precision, form):
    # Left to itself, ffmpeg would round to 16 bits after every filter.
    bands = (f"equalizer=f={hz}:t=q:w={q}:g={db}:r={precision}:a={form}" for hz, db, q in PEAKS)
    quiet = ["ffmpeg", "-nostdin", "-v", "error", "-filter_threads", "1"]
    return [*quiet, "-i", source, "-af", ",".join(bands), "-c:a", "pcm_s16le", target]


def peers(source, target):
    """Each installed peer's ways of doing the work."""
    found = {}
    if shutil.which("ffmpeg"):
        found["ffmpeg"] = [
            ffmpeg(source, target, precision, form)
            for precision in ("f32", "f64")
            for form in ("di", "dii", "tdii")
        ]
    if shutil.which("sox"):
        bands = [word for hz, db, q in PEAKS for word in ("equalizer", f"{hz}", f"{q}q", f"{db}")]
        found["SoX"] = [
            ["sox", "-D", "--buffer", size, threads, source, target, *bands]
            for size in ("8192", "131072")
            for threads in ("--single-threaded", "--multi-threaded")
        ]
    if importlib.util.find_spec("pedalboard"):
        found["pedalboard"] = [[sys.executable, "-c", PEDALBOARD, source, target]]
    return found


def timed(command, target):
    target.unlink(missing_ok=True)
    return seconds_to_run(command)


def difference_dbfs(first, second):
    worst = max(np.abs(ours - theirs).max() for ours, theirs in paired_blocks(first, second))
    return 20 * np.log10(worst) if worst else -np.inf


def best_commands(source, ours, theirs):
    """Each peer's fastest way that gives rtdsp's result, found on a minute of audio."""
    write_noise(source, 60)
    timed(rtdsp_process(source, ours), ours)
    best = {}
    for name, commands in peers(source, theirs).items():
        trials = []
        for command in commands:
            seconds = min(timed(command, theirs) for _ in range(3))
            if difference_dbfs(ours, theirs) < SAME_DBFS:
                trials.append((seconds, command))
        if not trials:
            sys.exit(f"{name} does not compute what rtdsp does")
        best[name] = min(trials, key=lambda trial: trial[0])[1]
    return best


def compare(commands, source, ours, theirs, runs):
    times = {name: [] for name in ("rtdsp", *commands)}
    differences = {}
    for _ in range(runs):
        times["rtdsp"].append(timed(rtdsp_process(source, ours), ours))
        for name, command in commands.items():
            times[name].append(timed(command, theirs))
            if name not in differences:
                differences[name] = difference_dbfs(ours, theirs)
    medians = {name: statistics.median(each) for name, each in times.items()}
    print(f"  {'rtdsp':<11}{medians['rtdsp']:7.2f} s")
    for name, difference in differences.items():
        ratio = medians[name] / medians["rtdsp"]
        print(f"  {name:<11}{medians[name]:7.2f} s {ratio:5.1f}x   within {difference:.0f} dBFS")
    if max(differences.values()) >= SAME_DBFS:
        sys.exit("a peer does not compute what rtdsp does")


def main():
    options = parser(__doc__)
    options.add_argument("--minutes", type=float, nargs="+", default=[10, 60])
    options.add_argument("--runs", type=int, default=3)
    chosen = options.parse_args()
    with scratch(chosen.folder) as folder:
        source, ours, theirs = (folder / f"{name}.wav" for name in ("in", "ours", "theirs"))
        commands = best_commands(source, ours, theirs)
        if not commands:
            sys.exit("no peer is installed: get ffmpeg, SoX or pedalboard")
        for minutes in chosen.minutes:
            write_noise(source, minutes * 60)
            print(f"{minutes:g} min of 16-bit stereo, 10 peaks, median of {chosen.runs}")
            compare(commands, source, ours, theirs, chosen.runs)


if __name__ == "__main__":
    main()
