"""The processor that the kernels are built for. Numba's own variables can name another."""

import os
from typing import Any

import llvmlite.binding as llvm


def _features() -> str:
    if "NUMBA_CPU_FEATURES" in os.environ:
        return os.environ["NUMBA_CPU_FEATURES"]
    if "NUMBA_CPU_NAME" in os.environ:
        return ""
    try:
        return str(llvm.get_host_cpu_features().flatten())
    except RuntimeError:  # LLVM cannot list them on every system; the name then implies them
        return ""


TRIPLE: str = llvm.get_process_triple()
CPU: str = os.environ.get("NUMBA_CPU_NAME") or llvm.get_host_cpu_name()
FEATURES = _features()
# Doubles in a working vector. Below AVX-512, eight of them would not fit the registers.
LANES = 8 if "+avx512f" in FEATURES.split(",") else 4


def machine() -> Any:
    """A code generator set up as Numba sets up its own, so that the result loads anywhere."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(TRIPLE)
    # The filters use the full width anyway, so the copying loops may as well.
    features = FEATURES + ",-prefer-256-bit" if LANES == 8 else FEATURES
    relocation = "static" if target.name.startswith("x86") else "default"
    return target.create_target_machine(
        cpu=CPU, features=features, opt=3, reloc=relocation, codemodel="jitdefault", jit=True
    )
