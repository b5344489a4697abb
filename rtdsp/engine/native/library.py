"""Loads the machine code and finds its entry points. Calls through them release the GIL.

The code comes in parts. Each is compiled when it is first needed, so a first run waits only for the
kernels of its own chain.
"""

import contextlib
import ctypes
import logging
import os
import threading
from collections.abc import Callable, Collection, Iterator, Mapping
from contextvars import ContextVar
from typing import Any, TypeVar

from rtdsp.engine.layout.entries import PART_OF, PARTS
from rtdsp.engine.native import cache, target
from rtdsp.engine.native.compiling import compile_parts
from rtdsp.errors import EngineError

Built = TypeVar("Built")

_missing: ContextVar[set[str]] = ContextVar("noted")


class Library:
    def __init__(self) -> None:
        self._code: dict[str, bytes] = {}
        self._addresses: dict[str, int] = {}
        self._functions: dict[str, Any] = {}
        # With two locks, the parts that are there already can be linked during a compile.
        self._linking, self._compiling = threading.RLock(), threading.RLock()
        self._announced = self._compiling_rest = False

    def __getitem__(self, name: str) -> Any:
        """An entry point as a ctypes function."""
        if name not in self._functions:
            self._link(PART_OF[name])
        return self._functions[name]

    def address(self, name: str) -> int:
        if name not in self._addresses:
            part, missing = PART_OF[name], _missing.get(None)
            if missing is not None and not self._has(part):
                missing.add(part)
                return 0
            self._link(part)
        return self._addresses[name]

    @contextlib.contextmanager
    def dry_run(self) -> Iterator[set[str]]:
        """Within this, `address` lists a missing part and returns 0, so nothing built may run."""
        token = _missing.set(set())
        try:
            yield _missing.get()
        finally:
            _missing.reset(token)

    def build(self, make: Callable[[], Built], also: Collection[str] = ()) -> Built:
        """Returns `make()`, after one compile of all that it and the entries in `also` lack."""
        with self.dry_run() as missing:
            built = make()
        self.compile({*missing, *(PART_OF[name] for name in also)})
        return make() if missing else built

    def compile(self, parts: Collection[str], *, quietly: bool = False) -> None:
        """Compiles those of `parts` that are neither in memory nor in the cache."""
        if all(map(self._has, parts)):
            return
        with self._compiling:
            if missing := [part for part in PARTS if part in parts and not self._has(part)]:
                if not (quietly or self._announced):
                    self._announced = True
                    logging.getLogger(__name__).info(
                        "Compiling the audio engine for this processor (only once)..."
                    )
                self.accept(compile_parts(missing))

    def compile_rest_in_background(self) -> None:
        """Compiles the other parts when the processor is idle, so that later changes never wait."""
        if self._compiling_rest:
            return
        self._compiling_rest, self._announced = True, True  # A UI may have the screen by now.
        missing = [part for part in PARTS if not self._has(part)]
        # Without a cache, every start would do it all again.
        if missing and target.cache_folder().is_dir() and os.access(target.cache_folder(), os.W_OK):
            threading.Thread(target=self._compile_when_idle, args=(missing,), daemon=True).start()

    def available(self) -> dict[str, bytes]:
        """The object file of each part that needs no compile."""
        return {part: self._code[part] for part in PARTS if self._has(part)}

    def accept(self, code: Mapping[str, bytes]) -> None:
        """Takes object files that another process has compiled."""
        self._code.update(code)

    def _compile_when_idle(self, parts: list[str]) -> None:
        # Whoever needs one of them will meet the error, and can report it.
        with contextlib.suppress(EngineError, OSError):
            self.accept(compile_parts(parts, idle=True))

    def _has(self, part: str) -> bool:
        if part not in self._code and (code := cache.read(part)):
            self._code[part] = code
        return part in self._code

    def _link(self, part: str) -> None:
        import llvmlite.binding as llvm

        self.compile([part])
        with self._linking:
            if PARTS[part][-1].name in self._functions:
                return
            linker = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target.machine())
            # The code is never freed, as an audio thread may be in it while Python shuts down.
            ctypes.pythonapi.Py_IncRef(ctypes.py_object(linker))
            linker.add_object_file(llvm.ObjectFileRef.from_data(self._code[part]))
            linker.finalize_object()
            for entry in PARTS[part]:
                address = linker.get_function_address(f"rtdsp_{entry.name}")
                self._addresses[entry.name] = address
                prototype = ctypes.CFUNCTYPE(*map(_as_passed, entry.signature))
                self._functions[entry.name] = prototype(address)


_library = Library()


def library() -> Library:
    """The one library of this process."""
    return _library


def _as_passed(c_type: Any) -> Any:
    # ctypes converts a plain address several times faster than a typed pointer.
    return ctypes.c_void_p if hasattr(c_type, "contents") else c_type
