"""Signals, measurements and runners that tests share."""

import contextlib
import functools
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

RATE = 44100
ROOT = Path(__file__).parents[1]
# Real files under their own licences. They are no part of the project, so tests skip without them.
CORPUS = Path(os.environ.get("RTDSP_CORPUS", ROOT.parent / "shared" / "corpus"))
needs_corpus = pytest.mark.skipif(not CORPUS.is_dir(), reason="no corpus of real files here")
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals, limits or links")


def run_rtdsp(*arguments, **options):
    """Runs the real command in a process of its own."""
    options = {"capture_output": True, "text": True, "timeout": 120, **options}
    if options["text"]:
        options.setdefault("encoding", "utf-8")
    return subprocess.run([sys.executable, "-m", "rtdsp", *map(str, arguments)], **options)


def with_modules(folder, **sources):
    """An environment in which these modules take the place of the installed ones."""
    for name, source in sources.items():
        (folder / f"{name}.py").write_text(source)
    path = os.pathsep.join(filter(None, [str(folder), os.environ.get("PYTHONPATH")]))
    return {**os.environ, "PYTHONPATH": path}


@contextlib.contextmanager
def disk_full_at(size):
    """The system itself fails every write past `size`."""
    import resource

    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


def tone(hz, seconds=1.0, dbfs=-24.0, rate=RATE):
    return 10 ** (dbfs / 20) * np.sin(2 * np.pi * hz * np.arange(round(seconds * rate)) / rate)


def noise(*shape, seed=0):
    return np.random.default_rng(seed).uniform(-0.25, 0.25, shape)


def peak_db(samples):
    return 20 * np.log10(max(np.abs(samples).max(), 1e-300))


def level_db(samples, hz, rate=RATE):
    """The level of the tone at `hz`, in dBFS."""
    window = np.blackman(len(samples))
    probe = np.exp(-2j * np.pi * hz * np.arange(len(samples)) / rate)
    return peak_db(2 * (samples * window) @ probe / window.sum())


def click_db(samples, skip=4410, rate=RATE):
    """The peak of what lies above 2 kHz, after the first `skip` frames."""
    highpass = signal.butter(8, 2000, "highpass", fs=rate, output="sos")
    return peak_db(signal.sosfilt(highpass, samples, axis=0)[skip:])


def bank_reference(samples, gains_db, rate=RATE):
    """The seven-band equalizer, by SciPy alone."""
    result = np.array(samples, dtype=float)
    for center, gain in zip((100, 200, 400, 1000, 2500, 6000, 15000), gains_db, strict=True):
        if center < rate / 2:
            b, a = signal.iirpeak(center, 2, fs=rate)
            result += (10 ** (gain / 20) - 1) * signal.lfilter(b, a, samples, axis=0)
    return result


def missing(reason):
    """Skips the test, except in CI, where that would hide a fault."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def require_tool(name):
    return shutil.which(name) or missing(f"{name} is not installed")


@functools.cache
def music(seconds=2.0):
    """Stereo, with energy in every band."""
    from rtdsp.cli.listen.demo_music import music

    samples = music(RATE)[: round(seconds * RATE)]
    samples.flags.writeable = False
    return samples


def in_blocks(processor, samples, sizes):
    """Processes `samples` in blocks whose lengths cycle through `sizes`."""
    cuts = np.cumsum(np.resize(sizes, len(samples)))
    blocks = np.split(samples, cuts[cuts < len(samples)])
    return np.concatenate([processor.process(block) for block in blocks])
