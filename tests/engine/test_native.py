"""Building, caching and loading the machine code."""

import os
import platform
import subprocess
import sys

import llvmlite.binding as llvm
import pytest

from rtdsp.engine.native import cache, compiler
from rtdsp.engine.native.library import library
from tests.support import ROOT


@pytest.fixture
def compiles(tmp_path, monkeypatch):
    """Counts the compiles, each of which gives the code that this process already has."""
    code, made = library().code, []
    monkeypatch.setenv("RTDSP_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(cache, "_compile", lambda: made.append(code) or code)
    return made


def test_it_compiles_once(compiles):
    assert cache.machine_code() == cache.machine_code() == library().code
    assert len(compiles) == 1


@pytest.mark.parametrize("damage", [lambda b: b"", lambda b: b[:-9], lambda b: b[:-1] + b"?"])
def test_a_damaged_cache_costs_one_compile(compiles, damage):
    cache.machine_code()
    (path,) = cache.folder().iterdir()
    path.write_bytes(damage(path.read_bytes()))
    assert cache.machine_code() == cache.machine_code() == library().code
    assert len(compiles) == 2


def test_a_cache_that_cannot_be_written_only_costs_compiles(compiles):
    cache.folder().touch()  # unlike permissions, a file in its way also stops root
    assert cache.machine_code() == cache.machine_code() == library().code
    assert len(compiles) == 2


def test_code_that_could_allocate_does_not_build():
    module = llvm.parse_assembly("declare ptr @malloc(i64)")
    with pytest.raises(RuntimeError, match="malloc"):
        compiler.require_self_contained(module)


def test_running_needs_neither_numba_nor_scipy_nor_portaudio():
    library()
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
