"""Builds parts of the kernels into object files, for the cache and for standard output.

`python -m rtdsp.engine.native.compiler` fills the cache, and with `run_bank --assembly` it prints
that part for reading.
"""

import argparse
import gc
import importlib
import marshal
import os
import sys
from collections.abc import Iterator
from typing import Any

import llvmlite.binding as llvm

from rtdsp.engine.layout.entries import PARTS
from rtdsp.engine.native import cache, target
from rtdsp.engine.native.compiling import OTHER_SOURCES
from rtdsp.spawn import ParentProcess

# These are the only outside functions that a kernel may name. So one that allocates, raises or uses
# a Python object does not build. Calls by address, through `call_c`, are beyond this check.
_ALLOWED_CALLS = ("llvm.", "memcpy", "memmove", "memset")


def build(part: str) -> Any:
    """The optimized LLVM module with the entry points of `part`."""
    module, exported = None, {}
    for name, entry in _compiled(part):
        piece = llvm.parse_assembly(entry.inspect_llvm())
        exported[entry.native_name] = name
        if module is None:
            module = piece
        else:
            module.link_in(piece)
    assert module is not None
    for symbol in (*module.functions, *module.global_variables):
        if symbol.name in exported:
            symbol.name, symbol.linkage = f"rtdsp_{exported[symbol.name]}", "external"
        elif not symbol.is_declaration:
            symbol.linkage = "internal"
    passes = llvm.create_pass_builder(target.machine(), _tuning())
    passes.getModulePassManager().run(module, passes)
    _require_self_contained(module)
    return module


def _require_self_contained(module: Any) -> None:
    outside = [
        symbol.name
        for symbol in (*module.functions, *module.global_variables)
        if symbol.is_declaration and not symbol.name.startswith(_ALLOWED_CALLS)
    ]
    if outside:
        raise RuntimeError(f"the kernels could raise or allocate: they use {', '.join(outside)}")


def _compiled(part: str) -> Iterator[tuple[str, Any]]:
    import numba

    from rtdsp.engine.kernels.jit import OPTIONS
    from rtdsp.engine.kernels.memory import numba_type

    for entry in PARTS[part]:
        module, name = entry.place.split(".")
        function = getattr(importlib.import_module(f"rtdsp.engine.kernels.{module}"), name)
        result, *arguments = map(numba_type, entry.signature)
        compile_entry = numba.cfunc(result(*arguments), **OPTIONS)
        yield entry.name, compile_entry(function(*entry.shape) if entry.shape else function)


def _start_numba(shortcut: bool) -> None:
    # Numba would optimize each helper again inside every caller; once at the end is much quicker.
    os.environ.update(NUMBA_OPT="0", NUMBA_DISABLE_JIT="0", NUMBA_BOUNDSCHECK="0")
    gc.disable()
    if shortcut:
        from rtdsp.engine.native.numba_internals import skip_assembling

        skip_assembling()


def _tuning() -> Any:
    tuning = llvm.create_pipeline_tuning_options(speed_level=3)
    tuning.loop_vectorization = True
    return tuning


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(PARTS), help=", ".join(PARTS))
    parser.add_argument("--assembly", action="store_true")
    parser.add_argument("--plain", action="store_true", help="use Numba just as it comes")
    parser.add_argument("--idle", action="store_true", help="yield to all other work")
    parser.add_argument("--key", help="the cache key of the process that waits for the code")
    options = parser.parse_args()
    if options.key:
        if options.key != cache.key():
            sys.exit(OTHER_SOURCES)
        parent = ParentProcess()
        parent.watch()
    if options.idle and sys.platform != "win32":
        os.nice(19)
    _start_numba(shortcut=not options.plain)
    if options.assembly:
        sys.stdout.writelines(target.machine().emit_assembly(build(p)) for p in options.parts)
        return
    objects = {}
    for part in options.parts:
        # Another process may have built it meanwhile.
        if not (code := cache.read(part)):
            cache.write(part, code := target.machine().emit_object(build(part)))
        objects[part] = code
    if options.key:
        parent.output.write(marshal.dumps(objects))
        parent.output.flush()


if __name__ == "__main__":
    main()
    sys.stdout.flush()
    os._exit(0)  # Freeing all of Numba's objects one by one would take another second.
