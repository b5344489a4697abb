"""What a login entry starts, and the stamp by which we know the entry as ours."""

import base64
import dataclasses
import json
import re
import sys
from pathlib import Path
from typing import Protocol

from rtdsp.errors import Error
from rtdsp.text import plain

VERSION = 1
# The stamp's data is in Base64, since each kind of file bans different characters in comments.
_STAMP = re.compile(rb"rtdsp autostart, format (\d{1,9}): ([A-Za-z0-9+/=]*)")


@dataclasses.dataclass(frozen=True)
class LoginEntry:
    name: str
    options: list[str]  # the options for `rtdsp live`
    environment: dict[str, str]

    @property
    def live_options(self) -> list[str]:
        return [f"--name={self.name}", "--wait", "--no-ui", *self.options]

    @property
    def command(self) -> list[str]:
        return [sys.executable, "-P", "-m", "rtdsp", "live", *self.live_options]

    @property
    def stamp(self) -> str:
        packed = base64.b64encode(json.dumps(dataclasses.asdict(self)).encode()).decode()
        return f"rtdsp autostart, format {VERSION}: {packed}"


class LoginSystem(Protocol):
    """The interface of the modules `systemd`, `launchd` and `windows`."""

    def path(self, name: str) -> Path: ...
    def content(self, entry: LoginEntry) -> bytes: ...
    def links(self, path: Path) -> list[Path]:
        """Returns the symbolic links to `path` that enable the entry."""

    def start_now(self, path: Path) -> str:
        """Returns the command that starts the entry now, without waiting for a login."""


def is_ours(path: Path) -> bool:
    return _stamp_in(path) is not None


def read(path: Path) -> LoginEntry:
    shown = plain(str(path))
    if not (stamp := _stamp_in(path)):
        raise Error(f"{shown} was not written by rtdsp, so it is left alone; use another --name")
    if int(stamp[1]) > VERSION:
        raise Error(f"{shown} is in format {int(stamp[1])}, of a newer rtdsp; upgrade rtdsp")
    try:
        return LoginEntry(**json.loads(base64.b64decode(stamp[2])))
    except (ValueError, TypeError):
        raise Error(f"{shown} is damaged; delete it, and add it again") from None


def _stamp_in(path: Path) -> re.Match[bytes] | None:
    return _STAMP.search(path.read_bytes()) if path.is_file() else None
