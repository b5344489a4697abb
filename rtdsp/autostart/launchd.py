"""A login entry for macOS: a launchd agent."""

import plistlib
import shlex
from pathlib import Path

from rtdsp.autostart.entry import LoginEntry
from rtdsp.errors import UsageError
from rtdsp.text import quoted


def path(name: str) -> Path:
    return Path.home() / "Library" / "LaunchAgents" / f"rtdsp.{name}.plist"


def content(entry: LoginEntry) -> bytes:
    for word in (*entry.command, *entry.environment.values()):
        # XML has no way to write these, and plistlib would turn a return into a newline.
        if any((c < " " and c not in "\t\n") or "\ud800" <= c <= "\udfff" for c in word):
            raise UsageError(f"a launchd agent cannot hold the characters of {quoted(word, 200)}")
    agent = {
        "Label": path(entry.name).stem,
        "ProgramArguments": entry.command,
        "EnvironmentVariables": entry.environment,
        "RunAtLoad": True,
        "KeepAlive": {"SuccessfulExit": False},
        "ProcessType": "Interactive",  # Otherwise launchd throttles the process.
        "AbandonProcessGroup": True,
    }
    return plistlib.dumps(agent).replace(b"<plist", f"<!-- {entry.stamp} -->\n<plist".encode(), 1)


def links(path: Path) -> list[Path]:
    return []


def start_now(path: Path) -> str:
    return f"launchctl bootstrap gui/$(id -u) {shlex.quote(str(path))}"
