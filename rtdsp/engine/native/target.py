"""The processor that the kernels are built for. Numba's own variables can name another."""

import contextlib
import hashlib
import json
import os
import platform
import re
from pathlib import Path
from typing import Any

import llvmlite
import platformdirs

from rtdsp.atomic import replacing

_IDENTITY = re.compile(r"^(?:model|cpu family|flags|Features|CPU part).*", re.MULTILINE)


def cache_folder() -> Path:
    chosen = os.environ.get("RTDSP_CACHE_DIR") or os.environ.get("NUMBA_CACHE_DIR")
    return Path(chosen or platformdirs.user_cache_dir("rtdsp"))


def _ask_llvm() -> list[str]:
    import llvmlite.binding as llvm

    features = ""  # LLVM cannot list them on every system. The name then implies them.
    with contextlib.suppress(RuntimeError):
        features = llvm.get_host_cpu_features().flatten()
    return [llvm.get_process_triple(), llvm.get_host_cpu_name(), features]


def _host() -> list[str]:
    """The triple, name and features of this processor.

    On Linux they are cached, so that a process which links no code need not load LLVM's 6 MB.
    """
    try:
        described = sorted(set(_IDENTITY.findall(Path("/proc/cpuinfo").read_text())))
    except OSError:
        described = []
    if not described:
        return _ask_llvm()
    identity = repr((described, platform.machine(), llvmlite.__version__)).encode()
    path = cache_folder() / f"processor-{hashlib.sha256(identity).hexdigest()[:24]}.json"
    with contextlib.suppress(OSError, ValueError, TypeError):
        triple, cpu, features = map(str, json.loads(path.read_bytes()))
        return [triple, cpu, features]
    answer = _ask_llvm()
    with contextlib.suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as draft:
            draft.write_text(json.dumps(answer))
    return answer


TRIPLE, CPU, FEATURES = _host()
if "NUMBA_CPU_NAME" in os.environ:
    CPU, FEATURES = os.environ["NUMBA_CPU_NAME"] or CPU, ""
FEATURES = os.environ.get("NUMBA_CPU_FEATURES", FEATURES)
# The doubles in a working vector. Without AVX-512, vectors of eight would not fit the registers.
LANES = 8 if "+avx512f" in FEATURES.split(",") else 4


def machine() -> Any:
    """A code generator set up as Numba sets up its own, so that the result loads anywhere."""
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(TRIPLE)
    # The filters use the full width anyway, so the copying loops may as well.
    features = FEATURES + ",-prefer-256-bit" if LANES == 8 else FEATURES
    relocation = "static" if target.name.startswith("x86") else "default"
    return target.create_target_machine(
        cpu=CPU, features=features, opt=3, reloc=relocation, codemodel="jitdefault", jit=True
    )
