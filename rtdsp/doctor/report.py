"""Gathers the findings.

Whatever could crash or hang is examined by a probe: this module again, in a process of its own,
which runs one module of checks and prints each finding as a line of JSON.
"""

import dataclasses
import importlib
import json
import subprocess
import sys
from collections.abc import Iterator

from rtdsp.doctor import installation
from rtdsp.doctor.finding import Finding
from rtdsp.doctor.privacy import anonymous
from rtdsp.spawn import ParentProcess, exit_reason, run_child

_SOUND_SECONDS = 20
_ENGINE_SECONDS = 900  # The engine may have to be compiled, on a slow processor.


def findings() -> Iterator[Finding]:
    yield from installation.findings()
    yield from _probe("sound", _SOUND_SECONDS, "restart the sound server, or the computer")
    yield from _probe("engine", _ENGINE_SECONDS, installation.MEND_ENGINE)


def _probe(part: str, seconds: float, remedy: str) -> Iterator[Finding]:
    """Runs a probe. What it has found before a crash or a timeout is kept."""
    try:
        done = run_child("job", __name__, part, timeout=seconds)
    except subprocess.TimeoutExpired as late:
        printed, failure = late.stdout or b"", f"gave no answer in {seconds} s"
    else:
        printed, code = done.stdout, done.returncode
        reason = exit_reason(code, done.stderr)
        failure = f"{'crashed' if code < 0 else 'failed'} ({reason})" if code else ""
    for line in printed.splitlines():
        yield Finding(**json.loads(line))
    if failure:
        yield Finding(part, anonymous(failure), "error", remedy)


if __name__ == "__main__":
    parent = ParentProcess()
    parent.watch()
    try:
        for finding in importlib.import_module(f"rtdsp.doctor.{sys.argv[1]}").findings():
            parent.output.write(f"{json.dumps(dataclasses.asdict(finding))}\n".encode())
            parent.output.flush()
    except Exception as error:
        sys.exit(" ".join(f"{type(error).__name__}: {error}".split()))
