"""Each kind of child process, with a real parent that is killed or interrupted."""

import contextlib
import os
import signal
import subprocess
import sys

import psutil
import pytest

from rtdsp.spawn import start_child
from tests.servers import Pulse, wait_until
from tests.support import posix_only, with_modules

# Each program starts one child, and leaves it busy for much longer than the tests wait.
CHILDREN = {
    "rtdsp.live.audio": """
from rtdsp.live.protocol.messages import Request
from rtdsp.live.supervision.audio_process import AudioProcess
(process := AudioProcess()).ask(Request("null", "null"))
open(os.environ["STARTED"], "w")
""",
    "rtdsp.live.desktop.guardian": """
from rtdsp.live.desktop.guardian_process import GuardianProcess
from rtdsp.live.desktop.messages import GuardianSettings
settings = GuardianSettings("system", 48000)
(process := GuardianProcess(settings, lambda *_: open(os.environ["STARTED"], "w"))).start()
""",
    "rtdsp.engine.native.compiler": """
from rtdsp.engine.native.compiling import compile_parts
threading.Thread(target=compile_parts, args=(["callback"],), daemon=True).start()
""",
    "rtdsp.doctor.report": """
from rtdsp.doctor.report import findings
threading.Thread(target=list, args=(findings(),), daemon=True).start()
""",
}
AUDIO, GUARDIAN, COMPILER, PROBE = CHILDREN
PARENT = """
import os, signal, sys, threading
signal.signal(signal.SIGINT, lambda *_: None)
{}
for line in sys.stdin:
    if os.fork():
        print(flush=True)
"""
HANGING_IMPORT = "import os, time; open(os.environ['STARTED'], 'w'); time.sleep(600)"


def has_ended(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


@contextlib.contextmanager
def family(module, folder):
    """Yields a parent, which forks for each line that it is sent, and its running child."""
    if module == GUARDIAN and sys.platform != "linux":
        pytest.skip("only Linux has a guardian")
    environment = with_modules(folder, numba=HANGING_IMPORT, sounddevice=HANGING_IMPORT)
    environment |= {"STARTED": str(folder / "started")}
    environment |= {"PULSE_SERVER": f"unix:{folder}/none"} if os.name == "posix" else {}
    command = sys.executable, "-c", PARENT.format(CHILDREN[module])
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
    with psutil.Popen(command, env=environment, start_new_session=True, **pipes) as parent:
        descendants = []
        try:
            wait_until((folder / "started").exists, 60)
            descendants = parent.children(recursive=True)
            yield parent, [each for each in descendants if module in each.cmdline()][-1]
        finally:
            for process in (parent, *descendants):
                with contextlib.suppress(psutil.NoSuchProcess):
                    process.kill()


@pytest.mark.parametrize("forked", [False, pytest.param(True, marks=posix_only)])
@pytest.mark.parametrize("module", CHILDREN)
def test_a_child_ends_when_its_parent_is_killed(module, forked, tmp_path):
    with family(module, tmp_path) as (parent, child):
        if forked:  # The fork holds the child's pipe open until the test ends.
            parent.stdin.write(b"\n")
            parent.stdout.readline()
        assert not has_ended(child)
        parent.kill()
        assert wait_until(lambda: has_ended(child), 15)


@posix_only
@pytest.mark.parametrize("module", CHILDREN)
def test_ctrl_c_reaches_a_job_but_not_a_service(module, tmp_path):
    with family(module, tmp_path) as (parent, child):
        is_job = module in (COMPILER, PROBE)
        assert (os.getpgid(child.pid) == parent.pid) == is_job
        os.killpg(parent.pid, signal.SIGINT)
        assert wait_until(lambda: has_ended(child) == is_job, 15)
        assert not has_ended(parent)


@posix_only
def test_the_guardian_removes_its_device_after_a_killed_parent_that_had_forked(tmp_path):
    def has_our_sink():
        return b"rtdsp_equalizer" in subprocess.check_output(["pactl", "list", "short", "sinks"])

    command = sys.executable, "-c", PARENT.format(CHILDREN[GUARDIAN])
    with Pulse() as server:
        environment = {**os.environ, "STARTED": str(tmp_path / "started")}
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
        parent = server.spawn(*command, env=environment, **pipes)
        with parent.stdin, parent.stdout:
            wait_until(has_our_sink)
            parent.stdin.write(b"\n")
            parent.stdout.readline()
            parent.kill()
            assert wait_until(lambda: not has_our_sink(), 15)


@pytest.mark.parametrize(
    ("role", "flags"), [("job", 0), ("idle", 0x40), ("service", 0x200), ("daemon", 0x8000200)]
)
def test_each_role_has_its_flags_on_windows(role, flags, monkeypatch):
    windows = {
        "IDLE_PRIORITY_CLASS": 0x40,
        "CREATE_NEW_PROCESS_GROUP": 0x200,
        "CREATE_NO_WINDOW": 0x8000000,
    }
    with monkeypatch.context() as patch:
        for name, value in windows.items():
            patch.setattr(subprocess, name, value, raising=False)
        patch.setattr(subprocess, "Popen", dict)
        patch.setattr(sys, "platform", "win32")
        options = start_child(role, "rtdsp", env={})
    assert options["creationflags"] == flags
    assert "start_new_session" not in options
