"""Adds, lists and removes login entries. A file that is not ours is never touched."""

import os
import sys
from collections.abc import Sequence
from pathlib import Path

from rtdsp.atomic import replacing
from rtdsp.autostart import launchd, systemd, windows
from rtdsp.autostart.entry import LoginEntry, LoginSystem, is_ours
from rtdsp.autostart.entry import read as read
from rtdsp.errors import Error
from rtdsp.text import plain, quoted

# These say where presets, logs and sockets are, and a login may not set them as this shell does.
_CARRIED = (
    *(f"RTDSP_{folder}_DIR" for folder in ("CONFIG", "CACHE", "STATE", "RUNTIME")),
    *(f"XDG_{folder}_HOME" for folder in ("CONFIG", "CACHE", "STATE")),
)


def system() -> LoginSystem:
    systems: dict[str, LoginSystem] = {"darwin": launchd, "win32": windows}
    return systems.get(sys.platform, systemd)


def add(name: str, options: Sequence[str]) -> Path:
    path = system().path(name)
    folders = {key: str(Path(value).absolute()) for key in _CARRIED if (value := os.getenv(key))}
    content = system().content(LoginEntry(name, list(options), folders))
    if exists := os.path.lexists(path):
        read(path)
    links = [link for link in system().links(path) if not _leads_to(link, path)]
    for link in filter(os.path.lexists, links):
        raise Error(f"{plain(str(link))} is in the way, and is not ours; use another --name")
    try:
        for each in (path, *links):
            each.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path, overwrite=exists) as draft:
            draft.write_bytes(content)
        for link in links:
            link.symlink_to(path)
    except OSError as error:
        raise Error(f"cannot write {plain(str(path))}: {error.strerror}") from None
    return path


def paths() -> list[Path]:
    pattern = system().path("*")
    return sorted(filter(is_ours, pattern.parent.glob(pattern.name)))


def remove(name: str) -> Path:
    path = system().path(name)
    if not os.path.lexists(path):
        raise Error(f"there is no login entry named {quoted(name)}; see 'rtdsp autostart list'")
    read(path)
    for link in system().links(path):
        if _leads_to(link, path):
            link.unlink()
    path.unlink()
    return path


def _leads_to(link: Path, path: Path) -> bool:
    return link.is_symlink() and os.path.realpath(link) == os.path.realpath(path)
