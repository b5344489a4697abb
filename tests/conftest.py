import gc
import os
import signal
import sys
import tempfile
from pathlib import Path

# Before NumPy loads: a spinning BLAS pool would starve the tests that run beside this one.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# A test that moves the home folder must not have the engine compiled again.
os.environ.setdefault("XDG_CACHE_HOME", str(Path.home() / ".cache"))

import pytest
from hypothesis import HealthCheck, settings

from tests.servers import Jack, Pulse
from tests.terminal import Terminal

# Under nohup or &, these are ignored, and so they would be by every rtdsp that a test signals.
# A handler is not inherited.
for number in (getattr(signal, name) for name in ("SIGINT", "SIGHUP") if hasattr(signal, name)):
    if signal.getsignal(number) == signal.SIG_IGN:
        signal.signal(number, lambda *_: None)

gc.disable()  # until the tests are collected, since nearly all that is made by then stays

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

if sys.platform == "win32":
    # These need a sound server or tmux throughout, and name signals that Windows lacks.
    collect_ignore = [
        "live/audio/test_jack.py",
        "live/desktop/test_command.py",
        "tui/test_terminal.py",
    ]


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """JACK's tests take turns. It names a client's socket after the client alone, so namesakes
    that open at one moment get each other's, even on two servers."""
    for item in items:
        if "jack" in item.fixturenames:
            item.add_marker(pytest.mark.jack)
            item.add_marker(pytest.mark.xdist_group("jack"))


def pytest_collection_finish():
    gc.freeze()
    gc.enable()


@pytest.fixture(autouse=True)
def private_config(tmp_path_factory, monkeypatch):
    """No test sees or touches the presets of whoever runs it."""
    folder = tmp_path_factory.mktemp("config")
    monkeypatch.setenv("RTDSP_CONFIG_DIR", str(folder))
    return folder


@pytest.fixture(autouse=True)
def private_runtime_and_state(tmp_path_factory, monkeypatch):
    """No test reaches a running rtdsp of whoever runs it, or writes to their logs."""
    for name in ("runtime", "state"):
        monkeypatch.setenv(f"RTDSP_{name.upper()}_DIR", str(tmp_path_factory.mktemp(name)))


@pytest.fixture
def jack(request):
    """A JACK server at 44.1 kHz and 128 frames; `jack.probe(samples)` adds a device to it."""
    with Jack(**getattr(request, "param", {})) as server:
        yield server


@pytest.fixture
def pulse():
    with Pulse() as server:
        yield server


@pytest.fixture
def terminal():
    # The path of pytest's own folder can be too long for a socket.
    with tempfile.TemporaryDirectory() as folder:
        terminal = Terminal(f"{folder}/tmux")
        yield terminal
        terminal.tmux("kill-server")
