"""libpipewire, through cffi: a connection to the server, and streams on it.

The library runs two threads. Its data thread calls only compiled code. Its event thread calls the
Python handlers here, and any other thread must hold `Core.locked()` to use a stream.
"""

import contextlib
import enum
import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import cffi

from rtdsp.live.devices import Direction
from rtdsp.live.protocol.messages import PipeWireUnavailable

_DECLARATIONS = """
struct pw_stream_events {
    uint32_t version;
    void *destroy;
    void (*state_changed)(void *data, int old, int state, const char *error);
    void *control_info, *io_changed;
    void (*param_changed)(void *data, uint32_t id, const uint32_t *pod);
    void *add_buffer, *remove_buffer, *process, *drained, *command, *trigger_done;
};
struct spa_loop_control_hooks { uint32_t version; void *before; void (*after)(void *data); };
struct spa_loop_control_methods {
    uint32_t version;
    void *get_fd;
    void (*add_hook)(void *object, void *hook, struct spa_loop_control_hooks *, void *data);
};
struct spa_loop_control {
    const char *type;
    uint32_t version;
    struct spa_loop_control_methods *methods;
    void *object;
};
struct pw_loop { void *system, *loop; struct spa_loop_control *control; };
void pw_init(void *argc, void *argv);
const char *pw_get_library_version(void);
void *pw_properties_new_string(const char *text);
int pw_properties_set(void *properties, const char *key, const char *value);
void *pw_thread_loop_new(const char *name, void *properties);
struct pw_loop *pw_thread_loop_get_loop(void *thread);
int pw_thread_loop_start(void *thread);
void pw_thread_loop_lock(void *thread);
void pw_thread_loop_unlock(void *thread);
void *pw_context_new(void *loop, void *properties, size_t extra);
void *pw_context_connect(void *context, void *properties, size_t extra);
void *pw_context_get_data_loop(void *context);
int pw_data_loop_invoke(void *loop, void *function, uint32_t sequence, void *data, size_t size,
                        bool block, void *user);
void *pw_stream_new(void *core, const char *name, void *properties);
void pw_stream_add_listener(void *stream, void *hook, struct pw_stream_events *, void *data);
int pw_stream_connect(void *stream, int direction, uint32_t id, int flags, char **pods, uint32_t);
int pw_stream_update_params(void *stream, char **pods, uint32_t count);
int pw_stream_set_control(void *stream, uint32_t id, uint32_t count, float *values, ...);
int pw_stream_set_active(void *stream, bool active);
int pw_stream_flush(void *stream, bool drain);
void pw_stream_destroy(void *stream);
void *pw_stream_dequeue_buffer(void *stream);
int pw_stream_queue_buffer(void *stream, void *buffer);
int pw_stream_trigger_process(void *stream);
int pw_stream_get_time_n(void *stream, void *time, size_t size);
"""
_OLDEST = (0, 3, 65)
_ONE_CLIENT_CONFIG = (1, 3, 81)  # From here on, client.conf asks for real-time priority too.
_ANY_ID = 0xFFFFFFFF
_HOOK_WORDS = 6

_ffi: Any = cffi.FFI()
_ffi.cdef(_DECLARATIONS)


class StreamState(enum.IntEnum):
    ERROR = -1
    UNCONNECTED = 0
    CONNECTING = 1
    PAUSED = 2
    STREAMING = 3


class Flag(enum.IntFlag):
    AUTOCONNECT = 0x1
    INACTIVE = 0x2
    MAP_BUFFERS = 0x4
    RT_PROCESS = 0x10
    TRIGGER = 0x200  # It runs when another stream triggers it, not when the cycle begins.
    ASYNC = 0x400  # It may take its buffers outside its own callback.


class Core:
    """A connection that lasts as long as the process. It may raise `PipeWireUnavailable`."""

    def __init__(self) -> None:
        try:
            self.lib: Any = _ffi.dlopen("libpipewire-0.3.so.0")
        except OSError:
            raise PipeWireUnavailable("libpipewire-0.3 is not installed") from None
        lib = self.lib
        self.version: str = _text(lib.pw_get_library_version())
        release = tuple(map(int, re.findall(r"\d+", self.version)))
        if release < _OLDEST:
            raise PipeWireUnavailable(f"libpipewire {self.version} is older than 0.3.65")
        self.before_1_0 = release < (1,)
        lib.pw_init(_ffi.NULL, _ffi.NULL)
        config = "client.conf" if release >= _ONE_CLIENT_CONFIG else "client-rt.conf"
        settings = self.properties({"config.name": config, "application.name": "rtdsp"})
        self._thread = self._require(lib.pw_thread_loop_new(b"rtdsp-events", _ffi.NULL))
        loop = lib.pw_thread_loop_get_loop(self._thread)
        self._context = self._require(lib.pw_context_new(loop, settings, 0))
        self.pointer = self._require(lib.pw_context_connect(self._context, _ffi.NULL, 0))

    def start(self) -> None:
        self.lib.pw_thread_loop_start(self._thread)

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """Keeps the event thread out, so no stream starts or stops meanwhile."""
        self.lib.pw_thread_loop_lock(self._thread)
        try:
            yield
        finally:
            self.lib.pw_thread_loop_unlock(self._thread)

    def await_data_thread(self) -> None:
        """Returns once any callback that is under way has ended."""
        loop, nothing = self.lib.pw_context_get_data_loop(self._context), _ffi.NULL
        self.lib.pw_data_loop_invoke(loop, nothing, 0, nothing, 0, True, nothing)

    def before_events(self, handler: Callable[[], None]) -> None:
        """The event thread calls `handler` each time that it wakes. Call it before `start`."""
        control = self.lib.pw_thread_loop_get_loop(self._thread).control
        after = _ffi.callback("void(void *)", lambda data: handler())
        hooks = _ffi.new("struct spa_loop_control_hooks *", {"after": after})
        self._hooks = after, hooks, (hook := _ffi.new("void *[]", _HOOK_WORDS))
        control.methods.add_hook(control.object, hook, hooks, _ffi.NULL)

    def address(self, function: str) -> int:
        return int(_ffi.cast("intptr_t", getattr(self.lib, function)))

    def properties(self, values: Mapping[str, object]) -> Any:
        made = self.lib.pw_properties_new_string(b"")
        for key, value in values.items():
            text = str(value).lower() if isinstance(value, bool) else str(value)
            self.lib.pw_properties_set(made, key.encode(), text.encode())
        return made

    def _require(self, pointer: Any) -> Any:
        if not pointer:
            reason = os.strerror(_ffi.errno)
            raise PipeWireUnavailable(
                f"libpipewire {self.version} cannot reach PipeWire ({reason})"
            )
        return pointer


class PipeWireStream:
    """A pw_stream. `process` is the address of its compiled callback, which is passed `data`."""

    def __init__(
        self,
        core: Core,
        properties: Mapping[str, object],
        on_state: Callable[["PipeWireStream"], None] = lambda stream: None,
        on_param: Callable[[int, bytes], None] = lambda kind, pod: None,
        process: int = 0,
        data: int = 0,
    ) -> None:
        self._lib, self._on_state, self._on_param = core.lib, on_state, on_param
        self.state, self.error = StreamState.CONNECTING, ""
        self._pointer = self._lib.pw_stream_new(core.pointer, b"rtdsp", core.properties(properties))
        self.address = int(_ffi.cast("intptr_t", self._pointer))
        # The library keeps only pointers to these three.
        self._hook = _ffi.new("void *[]", _HOOK_WORDS)
        self._handlers = {
            "state_changed": _ffi.callback("void(void *, int, int, char *)", self._state_changed),
            "param_changed": _ffi.callback("void(void *, uint32_t, uint32_t *)", self._param_set),
        }
        events = {"version": 2, "process": _ffi.cast("void *", process), **self._handlers}
        self._events = _ffi.new("struct pw_stream_events *", events)
        argument = _ffi.cast("void *", data)
        self._lib.pw_stream_add_listener(self._pointer, self._hook, self._events, argument)

    @property
    def is_lost(self) -> bool:
        return self.state <= StreamState.UNCONNECTED

    @property
    def is_streaming(self) -> bool:
        return self.state == StreamState.STREAMING

    def connect(self, direction: Direction, flags: Flag, audio_format: bytes) -> None:
        flags |= Flag.MAP_BUFFERS | Flag.RT_PROCESS
        pods = [_ffi.new("char[]", audio_format)]
        code = self._lib.pw_stream_connect(
            self._pointer, direction == "output", _ANY_ID, flags, pods, 1
        )
        if code < 0:
            self.state, self.error = StreamState.ERROR, os.strerror(-code)
            self._on_state(self)

    def update_params(self, pods: Sequence[bytes]) -> None:
        copies = [_ffi.new("char[]", pod) for pod in pods]
        self._lib.pw_stream_update_params(self._pointer, copies, len(copies))

    def set_controls(self, controls: Mapping[int, Sequence[float]]) -> None:
        """Sets all of `controls` in one step. In C they are a variadic list that ends with a 0."""
        arguments = []
        for key, values in controls.items():
            arguments += [_uint(key), _uint(len(values)), _ffi.new("float[]", list(values))]
        self._lib.pw_stream_set_control(self._pointer, *arguments, _uint(0))

    def set_active(self, active: bool) -> None:
        self._lib.pw_stream_set_active(self._pointer, active)

    def flush(self) -> None:
        self._lib.pw_stream_flush(self._pointer, False)

    def destroy(self) -> None:
        """Destroys the stream without calling its handlers."""
        self._on_state, self._on_param = (lambda stream: None), (lambda kind, pod: None)
        self._lib.pw_stream_destroy(self._pointer)

    def _state_changed(self, data: Any, old: int, new: int, error: Any) -> None:
        self.state, self.error = StreamState(new), _text(error) if error else self.error
        self._on_state(self)

    def _param_set(self, data: Any, kind: int, pod: Any) -> None:
        """A parameter that is cleared has no pod, and is passed on as empty bytes."""
        self._on_param(kind, bytes(_ffi.buffer(pod, 8 + pod[0])) if pod else b"")


def _uint(value: int) -> Any:
    return _ffi.cast("uint32_t", value)


def _text(pointer: Any) -> str:
    return bytes(_ffi.string(pointer)).decode(errors="replace")
