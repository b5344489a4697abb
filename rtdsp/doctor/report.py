"""Gathers the findings. Whatever could crash or hang is examined in a process of its own."""

import json
import subprocess
from collections.abc import Iterator

from rtdsp.doctor import installation
from rtdsp.doctor.finding import Finding
from rtdsp.doctor.privacy import anonymous
from rtdsp.spawn import exit_reason, run_child

_SOUND_SECONDS = 20
_ENGINE_SECONDS = 900  # The engine may have to be compiled, on a slow processor.


def findings() -> Iterator[Finding]:
    yield from installation.findings()
    yield from _probe("sound", _SOUND_SECONDS, "restart the sound server, or the computer")
    yield from _probe("engine", _ENGINE_SECONDS, installation.MEND_ENGINE)


def _probe(part: str, seconds: float, remedy: str) -> Iterator[Finding]:
    """Runs a probe. What it has found before a crash or a timeout is kept."""
    try:
        done = run_child("job", "rtdsp.doctor.probe", part, timeout=seconds)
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
