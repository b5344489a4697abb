"""Real sound servers that need no hardware. Each is private, and reached by a local socket."""

import contextlib
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
import psutil
import pytest

from tests.support import RATE, level_db, require_tool

QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}


def wait_until(condition, seconds=30):
    """Many conditions start a process, so a long wait asks less often."""
    start = time.monotonic()
    while not (result := condition()):
        waited = time.monotonic() - start
        assert waited < seconds, f"still waiting after {seconds} s"
        time.sleep(min(0.01 + waited / 3, 0.15))
    return result


def end(process):
    process.terminate()
    try:
        process.wait(2)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()


def stall(process, seconds):
    """Stops it for a while, as a busy machine would, and returns at once."""
    process.send_signal(signal.SIGSTOP)
    threading.Timer(seconds, process.send_signal, [signal.SIGCONT]).start()


@contextlib.contextmanager
def starved(process):
    """Lets it run only in brief turns, so that others see each step of what it does."""

    def throttle():
        while not done.is_set():
            process.send_signal(signal.SIGSTOP)
            done.wait(0.1)
            process.send_signal(signal.SIGCONT)
            done.wait(0.002)

    done, thread = threading.Event(), threading.Thread(target=throttle)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def dismiss(client):
    """Lets a JACK client take its leave: a server waits long for one that has been killed."""
    client.stdin.close()
    with contextlib.suppress(subprocess.TimeoutExpired):
        client.wait(1)


class Server(contextlib.ExitStack):
    """While it is entered, this process and its children find this server by default."""

    def __enter__(self):
        if sys.platform != "linux":
            pytest.skip("needs one of Linux's sound servers")
        super().__enter__()
        self._processes = []
        with contextlib.ExitStack() as on_failure:
            on_failure.callback(self.close)
            memory = "/dev/shm" if Path("/dev/shm").is_dir() else None
            self.folder = Path(tempfile.mkdtemp(prefix="rtdsp-test-", dir=memory))
            self.callback(shutil.rmtree, self.folder, ignore_errors=True)
            for name, value in self.environment().items():
                self.callback(_set_variable, name, os.environ.get(name))
                _set_variable(name, value)
            self.start()
            on_failure.pop_all()
        return self

    def spawn(self, *command, **options):
        process = subprocess.Popen(list(map(str, command)), **{**QUIET, **options})
        self.callback(end, process)
        self._processes.append(process)
        return process

    def kill(self):
        """The server and its test clients."""
        for process in self._processes:
            process.kill()
            process.wait()


def _set_variable(name, value):
    if value is None:
        os.environ.pop(name, None)
    else:
        os.environ[name] = value


class Jack(Server):
    """With `synchronous`, the server waits for a late client, so a busy machine loses no sample."""

    def __init__(self, rate=RATE, period=128, synchronous=True):
        super().__init__()
        self.rate, self.period, self.synchronous = rate, period, synchronous

    def _claim_name(self):
        """JACK has eight slots a machine, and a killed server keeps its own until its name
        starts again. So there are only a few names, each held by a lock."""
        import fcntl

        for number in range(4):
            name = f"rtdsp-test-{number}"
            path = Path(tempfile.gettempdir(), f"{name}.lock")
            lock = self.enter_context(path.open("a"))
            with contextlib.suppress(BlockingIOError):
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                return name
        return None

    def environment(self):
        self.name = wait_until(self._claim_name, 60)
        return {
            "JACK_DEFAULT_SERVER": self.name,
            "JACK_NO_AUDIO_RESERVATION": "1",
            "JACK_NO_START_SERVER": "1",
        }

    def start(self):
        # A straggler from the last server of this name would take its namesake's wake-ups.
        for stale in Path("/dev/shm").glob(f"jack_sem.{os.getuid()}_{self.name}_*"):
            stale.unlink()
        mode = ["--sync", "--timeout", 2000] if self.synchronous else []
        driver = ["-d", "dummy", "-r", self.rate, "-p", self.period]
        command = require_tool("jackd"), "-n", self.name, *mode, *driver
        with (self.folder / "log").open("w") as log:
            self.process = self.spawn(*command, stderr=log)
        wait_until(
            lambda: self.process.poll() or not subprocess.run("jack_lsp", **QUIET).returncode
        )
        assert self.process.poll() is None, (self.folder / "log").read_text()

    def probe(self, played, speakers=2, name="probe"):
        """A device called `name`, whose microphones loop `played`: (frames,) or (frames, n)."""
        return Probe(self, played, speakers, name)


class Probe:
    def __init__(self, server, played, speakers, name):
        folder = Path(tempfile.mkdtemp(dir=server.folder))
        self.rate = server.rate
        self._played = np.asarray(played, dtype=np.float32).reshape(len(played), -1)
        np.save(folder / "played.npy", self._played)
        np.save(folder / "heard.npy", np.zeros((30 * self.rate, speakers), dtype=np.float32))
        np.save(folder / "clock.npy", np.zeros(1, dtype=np.int64))
        self._heard = np.load(folder / "heard.npy", mmap_mode="r")
        self._clock = np.load(folder / "clock.npy", mmap_mode="r")
        script = Path(__file__).with_name("jack_probe.py")
        process = server.spawn(sys.executable, "-P", script, folder, name, stdin=subprocess.PIPE)
        server.callback(dismiss, process)
        wait_until(lambda: self.now or process.poll())
        assert self.now, "the probe could not join the server"

    @property
    def now(self):
        """The frames so far."""
        return int(self._clock[0])

    def played(self, start, stop):
        return self._played[np.arange(start, stop) % len(self._played)].astype(float)

    def heard(self, start, stop):
        wait_until(lambda: self.now >= stop, 60)
        return np.array(self._heard[np.arange(start, stop) % len(self._heard)], dtype=float)

    def listen(self, seconds):
        """What the speakers get from now on."""
        start = self.now
        return self.heard(start, start + round(seconds * self.rate))


class Pulse(Server):
    """ALSA's device `pulse`: its input hears the sink `room`, and its output is `speakers`."""

    def __init__(self, rate=RATE):
        super().__init__()
        self.rate = rate

    def environment(self):
        return {
            "PULSE_RUNTIME_PATH": str(self.folder),
            "PULSE_STATE_PATH": str(self.folder),
            "PULSE_SERVER": f"unix:{self.folder}/socket",
            "PULSE_SOURCE": "room.monitor",
            "PULSE_SINK": "speakers",
        }

    def start(self):
        sink = f"module-null-sink rate={self.rate} format=float32le norewinds=1 sink_name="
        socket = f"module-native-protocol-unix auth-anonymous=1 socket={self.folder}/socket"
        modules = [f"--load={module}" for module in (sink + "room", sink + "speakers", socket)]
        options = ["-n", "--exit-idle-time=-1", "--use-pid-file=no", "--disable-shm"]
        self.process = self.spawn(require_tool("pulseaudio"), *options, *modules)
        wait_until(lambda: subprocess.run(["pactl", "info"], **QUIET).returncode == 0)

    def play(self, mono, seconds=40):
        """Loops `mono` into the room."""
        path = self.folder / "played.raw"
        np.resize(mono, seconds * self.rate).astype("<f4").tofile(path)
        self.spawn("pacat", "--playback", "--device=room", *self._format(1), path)

    def listen(self, seconds):
        """What the speakers get from now on."""
        command = ["pacat", "--record", "--device=speakers.monitor", *self._format(2)]
        process = self.spawn(*command, stdout=subprocess.PIPE)
        with process.stdout as sound:
            data = sound.read(8 * round(seconds * self.rate))
        end(process)
        return np.frombuffer(data, "<f4").reshape(-1, 2).astype(float)

    def _format(self, channels):
        layout = [f"--rate={self.rate}", f"--channels={channels}"]
        return ["--raw", "--format=float32le", "--latency-msec=100", *layout]


def events_until(live, kind):
    """The events of a `Live` up to the first of this kind, which must come."""
    seen = []
    wait_until(lambda: seen.extend(live.events()) or any(event.kind == kind for event in seen))
    return seen


def next_error(session):
    return wait_until(lambda: [e.message for e in session.events.take() if e.kind == "error"])[0]


def settled(measure, expected, within=0.02):
    """Whether `measure()` comes to read `expected`. A take that a glitch spoils is repeated."""
    return wait_until(lambda: abs(measure() - expected) < within)


def audio_processes():
    children = psutil.Process().children()
    return [c for c in children if c.status() != "zombie" and "rtdsp.live.audio" in c.cmdline()]


def plays_at(session, dbfs, hz=100):
    """Whether a session's output comes to hold the tone at this level."""
    wait_until(lambda: session.tap.position > RATE // 5)
    return settled(lambda: level_db(session.tap.latest(RATE // 5).output[:, 0], hz), dbfs)
