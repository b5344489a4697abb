"""A login entry for Windows: a script in the Startup folder.

cmd.exe cannot quote every text, so it sees none of the options: rtdsp reads them from the stamp.
"""

import os
import sys
from pathlib import Path

from rtdsp.autostart.entry import LoginEntry


def path(name: str) -> Path:
    roaming = Path(os.environ.get("APPDATA") or Path.home() / "AppData" / "Roaming")
    return roaming / "Microsoft/Windows/Start Menu/Programs/Startup" / f"rtdsp-{name}.cmd"


def content(entry: LoginEntry) -> bytes:
    # Within quotes only % means anything, and a path on Windows holds no quotes.
    python = sys.executable.replace("%", "%%")
    lines = (
        "@echo off",
        "setlocal DisableDelayedExpansion",
        "chcp 65001 >nul",
        f'"{python}" -P -m rtdsp autostart run "%~f0"',
        "exit /b",
        f"rem {entry.stamp}",
    )
    return "".join(f"{line}\r\n" for line in lines).encode()


def links(path: Path) -> list[Path]:
    return []


def start_now(path: Path) -> str:
    return f'"{path}"'
