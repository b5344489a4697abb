"""Checks the processor and the cache, and tests the compiled engine against SciPy."""

import os
import tempfile
from collections.abc import Iterator

import numpy as np
from scipy import signal

from rtdsp.arrays import Floats
from rtdsp.chain.chain import Chain
from rtdsp.doctor.finding import Finding
from rtdsp.doctor.installation import MEND_ENGINE
from rtdsp.doctor.privacy import anonymous
from rtdsp.engine.native import target
from rtdsp.engine.processor import FixedProcessor

_RATE = 48000
_CUTS = (1, 64, 1001, 5000)  # The filters' state has to cross between blocks of odd sizes.
_WORST_ERROR = 1e-9


def findings() -> Iterator[Finding]:
    yield Finding("processor", f"{target.CPU}, vectors of {target.LANES} doubles")
    yield _cache()
    yield self_test()


def _cache() -> Finding:
    folder = target.cache_folder()
    # The name of a folder that the user chose could be private, so it is not shown.
    chosen = [name for name in ("RTDSP_CACHE_DIR", "NUMBA_CACHE_DIR") if os.getenv(name)]
    place = f"the folder in {chosen[0]}" if chosen else anonymous(str(folder))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        remedy = "each start compiles the engine anew; name a folder of yours in RTDSP_CACHE_DIR"
        return Finding("cache", f"{place} cannot be written ({error.strerror})", "warning", remedy)
    return Finding("cache", place)


def self_test() -> Finding:
    noise = np.random.default_rng(0).uniform(-0.25, 0.25, (_RATE // 4, 2))
    errors = {}
    for stage, expected in _references(noise).items():
        processor = FixedProcessor(Chain.parse(stage), rate=_RATE, channels=2)
        result = np.concatenate([processor.process(block) for block in np.split(noise, _CUTS)])
        errors[stage.split()[0]] = np.abs(result - expected).max()
    # The comparison is negated so that NaN fails too.
    if wrong := [f"{name} by {e:.2g}" for name, e in errors.items() if not e < _WORST_ERROR]:
        return Finding("self-test", f"differs from SciPy: {', '.join(wrong)}", "error", MEND_ENGINE)
    worst = max(errors.values())
    return Finding("self-test", f"passed: {', '.join(errors)} are within {worst:.0e} of SciPy")


def _references(x: Floats) -> dict[str, Floats]:
    """Returns the output that each stage should give for `x`."""
    highpass = signal.butter(8, 40, "highpass", fs=_RATE, output="sos")
    band = signal.lfilter(*signal.iirpeak(1000, 2, fs=_RATE), x, axis=0)
    taps = np.random.default_rng(1).uniform(-0.02, 0.02, 2000).round(6)
    return {
        "highpass freq=40 order=8": signal.sosfilt(highpass, x, axis=0),
        "bank gains=0,0,0,6,0,0,0": x + (10 ** (6 / 20) - 1) * band,
        f"fir taps={','.join(map(str, taps))}": signal.lfilter(taps, 1, x, axis=0),
        "delay samples=100": np.pad(x, ((100, 0), (0, 0)))[:-100],
    }
