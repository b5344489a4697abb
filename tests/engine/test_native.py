"""Building, caching and loading the machine code."""

import contextlib
import importlib.util
import os
import platform
import re
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pytest

from rtdsp import Chain, Processor
from rtdsp.engine.layout.entries import PARTS
from rtdsp.engine.native import cache, compiling, target
from rtdsp.engine.native import library as loading
from rtdsp.engine.native.library import Library, library
from rtdsp.errors import EngineError
from tests.engine.cold import ColdStart
from tests.support import ROOT


@pytest.fixture
def cold(tmp_path, monkeypatch):
    return ColdStart(tmp_path, monkeypatch)


def test_a_chain_waits_for_one_compile_of_only_what_it_needs(cold):
    chain = Chain.parse("highpass freq=80", "compressor lookahead=1ms")
    samples = np.random.default_rng(0).uniform(-1, 1, (2000, 2))
    heard = Processor(chain, low_latency=False).process(samples)
    (batch,) = cold.batches
    passes = {part for part in batch if part.startswith(("cascade_pass", "biquad_pass"))}
    assert len(passes) == 1
    assert batch - passes == {
        "process",
        "compare_exchange",
        "run_cascade",
        "run_dynamics",
        "run_delay",
    }
    cold.start_again()
    assert np.array_equal(Processor(chain).process(samples), heard)
    assert len(cold.batches) == 1


def test_an_update_compiles_what_it_lacks(cold):
    processor = Processor(Chain())
    processor.process(np.ones((10, 2)))
    processor.update(Chain.parse("delay samples=3"))
    assert cold.batches[1:] == [{"run_delay"}]
    ramp = np.arange(8000.0).reshape(-1, 2)
    assert np.array_equal(processor.process(ramp)[-1], ramp[-4])


def test_the_rest_is_compiled_in_the_background_for_a_processor_that_can_change(cold):
    Processor(Chain(), low_latency=False)
    assert cold.idle_batches.empty()
    Processor(Chain())
    assert cold.idle_batches.get(timeout=10) == PARTS.keys() - cold.batches[0]


@pytest.mark.parametrize("damage", [lambda b: b"", lambda b: b[:-9], lambda b: b[:-1] + b"?"])
def test_a_damaged_cache_costs_one_compile(cold, damage):
    library().address("atomic_load")
    (path,) = target.cache_folder().glob("kernels-*")
    path.write_bytes(damage(path.read_bytes()))
    for _ in range(2):
        cold.start_again()
        word = np.array([7])
        assert library()["atomic_load"](word.ctypes.data) == 7
    assert len(cold.batches) == 2


def test_a_cache_that_cannot_be_written_only_costs_compiles(tmp_path, monkeypatch):
    monkeypatch.setenv("RTDSP_CACHE_DIR", str(tmp_path / "cache"))
    target.cache_folder().touch()  # unlike permissions, a file in its way also stops root
    word = np.array([7])
    assert Library()["atomic_load"](word.ctypes.data) == 7


def test_sources_that_changed_under_a_running_program_are_never_mixed_in(monkeypatch):
    monkeypatch.setattr(cache, "key", lambda: "of-an-older-release")
    with pytest.raises(EngineError, match="updated while it ran"):
        compiling.compile_parts(["compare_exchange"])


def test_the_compiler_ends_with_the_program(tmp_path):
    program = f"from {loading.__name__} import library; library().compile({list(PARTS)})"
    environment = {**os.environ, "RTDSP_CACHE_DIR": str(tmp_path)}
    with psutil.Popen([sys.executable, "-c", program], env=environment) as parent:
        while not any(tmp_path.glob("*.bin")) and parent.poll() is None:
            time.sleep(0.02)
        child = parent.children(recursive=True)[-1]
        parent.kill()
    with contextlib.suppress(psutil.NoSuchProcess):
        while child.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.02)
    assert 0 < len(list(tmp_path.glob("*.bin"))) < len(PARTS)


# The compiler changes Numba for good, so this runs in a process of its own.
BUILD = """
import ctypes, sys, types
from rtdsp.engine.layout.entries import PARTS, Entry
from rtdsp.engine.native import compiler

compiler._start_numba(shortcut=True)
sys.modules["rtdsp.engine.kernels.trial"] = trial = types.ModuleType("trial")
for body in sys.argv[1:]:
    exec(f"def run(n):\\n    {body}", vars(trial))
    PARTS["run"] = [Entry("trial.run", (ctypes.c_int64, ctypes.c_int64))]
    try:
        compiler.build("run")
        print("built")
    except Exception as error:
        print(repr(str(error)))
"""


def test_code_that_could_allocate_raise_or_print_does_not_build():
    bodies = {
        "return n + 1": "built",
        "return len([n] * n)": "NRT",
        "assert n > 0; return n": "could raise or allocate: they use .*PyErr",
        "print(n); return n": "could raise or allocate: they use .*Py",
    }
    said = subprocess.check_output([sys.executable, "-c", BUILD, *bodies], text=True)
    for outcome, expected in zip(said.splitlines(), bodies.values(), strict=True):
        assert re.search(expected, outcome)


@pytest.mark.parametrize("failure", ["os.abort", "lambda: numba.no_such_name"])
def test_if_the_shortcut_into_numba_breaks_the_plain_compiler_serves(
    tmp_path, monkeypatch, failure
):
    (tmp_path / "sitecustomize.py").write_text(
        "import os, sys, numba\n"
        "from rtdsp.engine.native import numba_internals\n"
        f"numba_internals.skip_assembling = {failure}\n"
        f"open({str(tmp_path / 'runs')!r}, 'a').write(f'{{\"--plain\" in sys.orig_argv}} ')\n"
    )
    chain, samples = Chain.parse("clipper ceiling=-6"), np.linspace(-1, 1, 99)
    Processor(chain, channels=1, low_latency=False)
    code = {part: each for part, each in library().available().items() if part != "run_clipper"}
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.chdir(tmp_path)  # in case of a core dump
    monkeypatch.setenv("RTDSP_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(loading, "_library", Library())
    library().accept(code)
    clipped = Processor(chain, channels=1, low_latency=False).process(samples)
    assert np.array_equal(clipped, samples.clip(-(10**-0.3), 10**-0.3))
    assert (tmp_path / "runs").read_text() == "False True "


def test_the_cache_key_covers_every_module_that_a_kernel_imports(monkeypatch):
    read, read_bytes = [], Path.read_bytes
    monkeypatch.setattr(Path, "read_bytes", lambda path: read.append(path) or read_bytes(path))
    cache.key.__wrapped__()
    for kernel in (ROOT / "rtdsp/engine/kernels").glob("*.py"):
        for module in re.findall(r"^from (rtdsp\S*) import", kernel.read_text("utf-8"), re.M):
            assert Path(importlib.util.find_spec(module).origin) in read, kernel.name


def test_running_needs_neither_numba_nor_scipy_nor_portaudio():
    program = (
        "import sys, rtdsp; rtdsp.Processor(rtdsp.load('textbook')).process([[0.0, 1.0]]);"
        "print({'numba', 'scipy', 'sounddevice'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "set()\n"


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="names x86 processors")
def test_the_kernels_are_right_on_the_plainest_processor():
    """Narrower vectors and no fused multiply-add, built afresh and then checked as a whole."""
    files = [ROOT / "tests/engine" / f"test_{name}.py" for name in ("filters", "convolution")]
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", *files],
        env={**os.environ, "NUMBA_CPU_NAME": "x86-64"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout
