"""The private names of sounddevice that rtdsp/live/audio/portaudio/library.py uses.

Each check runs in a process of its own, whose only device is ALSA's `null`.
"""

import os
import subprocess
import sys

import pytest

PRELUDE = """
import ctypes, inspect, threading, types
from rtdsp import DeviceError
from rtdsp.live.audio.portaudio import library
from rtdsp.live.protocol.messages import Request
sounddevice = library.sounddevice_module()
def null_device():
    return next(device for device in library.list_devices() if device.name == "default")
"""
alsa_only = pytest.mark.skipif(sys.platform != "linux", reason="needs ALSA's null device")


@pytest.fixture
def check(tmp_path):
    (tmp_path / "alsa.conf").write_text("pcm.default.type null\n")
    private = {
        "ALSA_CONFIG_PATH": str(tmp_path / "alsa.conf"),
        "JACK_DEFAULT_SERVER": f"rtdsp-none-{os.getpid()}",
        "PULSE_SERVER": f"unix:{tmp_path}/none",
    }

    def run(program):
        command = sys.executable, "-c", PRELUDE + program
        options = {"capture_output": True, "text": True, "timeout": 60}
        done = subprocess.run(command, env=os.environ | private, **options)
        assert done.returncode == 0, done.stderr
        return done.stdout.strip()

    return run


def test_streambase_takes_our_arguments(check):
    program = "print(*inspect.signature(sounddevice._StreamBase).parameters)"
    kind, *others = check(program).split()
    passed = "samplerate blocksize device channels dtype latency extra_settings callback userdata"
    assert kind == "kind"
    assert set(passed.split()) <= set(others)


@alsa_only
def test_streambase_calls_a_c_function_with_our_pointer(check):
    program = """
seen, called = [], threading.Event()
@ctypes.CFUNCTYPE(ctypes.c_int, *[ctypes.c_size_t] * 6)
def callback(input, output, frames, time, flags, userdata):
    seen.append((frames, userdata))
    called.set()
    return 1  # paComplete
address, state = ctypes.cast(callback, ctypes.c_void_p).value, types.SimpleNamespace(address=1234)
ends = {"output": (null_device(), 2)}
stream = library.NativeStream(ends, 48000, Request(block=256), address, state)
stream.start()
called.wait(20)
stream.pause()
stream.close()
print(*seen[0])
"""
    assert check(program) == "256 1234"


@alsa_only
def test_streambase_names_itself_in_errors_as_we_expect(check):
    program = """
try:
    library.NativeStream({"output": (null_device(), 9999)}, 48000, Request(), 1,
                         types.SimpleNamespace(address=0))
except DeviceError as error:
    print(error)
"""
    assert check(program).startswith("cannot open 'default [ALSA]': Invalid number of channels")


def test_ffi_casts_between_addresses_and_pointers(check):
    program = 'cast = sounddevice._ffi.cast; print(int(cast("intptr_t", cast("void *", 1234))))'
    assert check(program) == "1234"


def test_lib_shuts_portaudio_down(check):
    program = """
import os
before = sounddevice._lib.Pa_GetDeviceCount()
library.terminate()
print(before >= 0, sounddevice._lib.Pa_GetDeviceCount() < 0, flush=True)
os._exit(0)  # as the audio process does
"""
    assert check(program) == "True True"


@alsa_only
def test_libname_is_the_portaudio_in_use_and_sets_the_periods(check):
    program = """
ours = ctypes.CDLL(sounddevice._libname)
print(ours.Pa_GetDeviceCount() == len(library.list_devices()) > 0, ours.PaAlsa_SetNumPeriods(3))
"""
    assert check(program) == "True 0"


@alsa_only
def test_ptr_and_lib_give_addresses_that_read_and_write(check):
    program = """
ends = [library.open_blocking(null_device(), side, 2, 48000, 256) for side in ("input", "output")]
reader, writer, read, write, readable, writable = library.blocking_addresses(*ends)
for end in ends:
    end.start()
transfer = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_ulong)
available = ctypes.CFUNCTYPE(ctypes.c_long, ctypes.c_void_p)
block = (ctypes.c_float * 512)()
print(available(writable)(writer) == ends[1].write_available > 0, available(readable)(reader) >= 0)
print(transfer(read)(reader, block, 256), transfer(write)(writer, block, 256))
"""
    assert check(program).split() == ["True", "True", "0", "0"]
