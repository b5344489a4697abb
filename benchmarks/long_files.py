"""What the benchmarks of whole processes share: long files, and the command that filters them."""

import argparse
import contextlib
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import soundfile

RATE = 44100
BLOCK = 1 << 18
# Hz, dB and Q of ten octave bands.
PEAKS = [(31.25 * 2**band, 3.0 if band % 2 else -3.0, 1.4) for band in range(10)]


def parser(description):
    result = argparse.ArgumentParser(description=description)
    result.add_argument("--folder", help="where the files go; the default is the temporary folder")
    return result


@contextlib.contextmanager
def scratch(parent):
    """A folder that is removed at the end, with everything in it."""
    with tempfile.TemporaryDirectory(prefix="rtdsp-bench-", dir=parent) as folder:
        # An installed program has its bytecode, even where a checkout is told to write none.
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
        os.environ["PYTHONPYCACHEPREFIX"] = str(Path(folder, "bytecode"))
        yield Path(folder)


def write_noise(path, seconds, container="WAV"):
    """16-bit stereo that never repeats, so that a block out of place shows."""
    random, frames = np.random.default_rng(0), round(seconds * RATE)
    with soundfile.SoundFile(path, "w", RATE, 2, "PCM_16", format=container) as file:
        for start in range(0, frames, BLOCK):
            file.write(random.integers(-6000, 6000, (min(BLOCK, frames - start), 2), np.int16))
    return path


def rtdsp_process(*arguments):
    stages = (f"peak freq={hz} gain={db} q={q}" for hz, db, q in PEAKS)
    filters = (word for stage in stages for word in ("-f", stage))
    return [sys.executable, "-m", "rtdsp", "process", *map(str, arguments), *filters]


def seconds_to_run(command):
    settle_disk()
    start = time.perf_counter()
    subprocess.run(command, check=True, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start


def settle_disk():
    """So that no run waits for what an earlier one left unwritten."""
    if hasattr(os, "sync"):
        os.sync()


def paired_blocks(first, second, dtype="float64"):
    """Both files side by side. They must be equally long."""
    both = (soundfile.blocks(path, BLOCK, dtype=dtype) for path in (first, second))
    return zip(*both, strict=True)
