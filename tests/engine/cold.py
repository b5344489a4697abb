"""A first run without its wait: the compiler hands out code that is built already."""

import queue
import threading

from rtdsp.engine.layout.entries import PARTS
from rtdsp.engine.native import cache
from rtdsp.engine.native import library as loading
from rtdsp.errors import EngineError


class ColdStart:
    def __init__(self, folder, monkeypatch):
        loading.library().compile(PARTS)
        self._code, self._monkeypatch = loading.library().available(), monkeypatch
        self.batches, self.idle_batches = [], queue.Queue()
        self.broken = set()  # parts that do not compile
        self.may_finish = threading.Event()
        self.may_finish.set()
        monkeypatch.setenv("RTDSP_CACHE_DIR", str(folder / "cache"))
        monkeypatch.setattr(loading, "compile_parts", self._compile)
        self.start_again()

    def start_again(self):
        self._monkeypatch.setattr(loading, "_library", loading.Library())

    def _compile(self, parts, idle=False):
        if idle:  # on a busy machine, which never gets to it
            self.idle_batches.put(set(parts))
            return {}
        self.batches.append(set(parts))
        self.may_finish.wait()
        if self.broken & set(parts):
            raise EngineError("the audio engine did not compile")
        for part in parts:
            cache.write(part, self._code[part])
        return {part: self._code[part] for part in parts}
