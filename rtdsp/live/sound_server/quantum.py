"""PipeWire's setting of its cycle, which libpulse does not show."""

import re
import subprocess

_PATIENCE_SECONDS = 2


def least_quantum() -> int:
    """The shortest cycle that it will run, in frames; 0 if that cannot be told."""
    command = ["pw-metadata", "-n", "settings"]
    try:
        said = subprocess.run(command, capture_output=True, timeout=_PATIENCE_SECONDS).stdout
    except (OSError, subprocess.TimeoutExpired):
        return 0
    found = dict(re.findall(rb"key:'clock\.(force|min)-quantum' value:'(\d+)'", said))
    return int(found.get(b"force", 0)) or int(found.get(b"min", 0))
