"""Names each running rtdsp, and locates its control socket, its lock file and its log."""

import os
import re
import stat
import sys
from pathlib import Path

from rtdsp.errors import Error, UsageError
from rtdsp.text import plain, quoted

DEFAULT_NAME = "default"
# An instance that runs with --system or --virtual-mic can also be reached by these names.
MODE_NAMES = {"system": "system", "microphone": "mic"}

_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,39}")
# Without a prefix, the name `con` would be a device on Windows.
_PREFIX = "live-"


class ControlError(Error):
    """A running rtdsp cannot be reached, or a name cannot be reserved."""


class Instance:
    """The name of an rtdsp, which may not be running, and the paths that follow from it."""

    def __init__(self, name: str = DEFAULT_NAME) -> None:
        self.name = name
        if not _NAME.fullmatch(self.name):
            raise UsageError(
                f"{quoted(self.name)} cannot be a name; use up to 40 of the letters A to Z, "
                "digits and . _ -, starting with a letter or a digit"
            )

    @property
    def socket(self) -> Path:
        return self._in(runtime_folder(), "sock")

    @property
    def port_file(self) -> Path:
        """The file with the TCP port and its secrets, where a Unix socket cannot be used."""
        return self._in(runtime_folder(), "port")

    @property
    def lock(self) -> Path:
        return self._in(runtime_folder(), "lock")

    @property
    def log(self) -> Path:
        return self._in(state_folder(), "log")

    def command(self, words: str) -> str:
        """The quoted command line that runs `words`, such as "ctl quit", on this instance."""
        first, *rest = words.split()
        option = [] if self.name == DEFAULT_NAME else ["--name", self.name]
        return quoted(" ".join(["rtdsp", first, *option, *rest]), 100)

    def _in(self, folder: Path, suffix: str) -> Path:
        return folder / f"{_PREFIX}{self.name}.{suffix}"


def reserved_instances() -> list[Instance]:
    """Lists the instances with a lock file: those that run, and any that were killed."""
    names = (path.stem.removeprefix(_PREFIX) for path in runtime_folder().glob(f"{_PREFIX}*.lock"))
    return [Instance(name) for name in sorted(names) if _NAME.fullmatch(name)]


def state_folder() -> Path:
    if folder := os.environ.get("RTDSP_STATE_DIR"):
        return Path(folder).absolute()
    import platformdirs

    return platformdirs.user_state_path("rtdsp")


def runtime_folder() -> Path:
    """Makes or finds the sockets' folder. It must be private, since access gives control."""
    folder = _chosen_runtime_folder()
    try:
        folder.mkdir(0o700, parents=True, exist_ok=True)
        status = folder.lstat()
    except OSError as error:
        problem = f"cannot be made ({error.strerror})"
    else:
        # On Windows the user's own application data is private, and modes mean nothing.
        if sys.platform == "win32":
            return folder
        if not stat.S_ISDIR(status.st_mode) or status.st_uid != os.geteuid():
            problem = "is a link, or belongs to another user"
        elif status.st_mode & 0o077:
            problem = "is open to other users"
        else:
            return folder
    raise ControlError(
        f"the folder for control sockets, {plain(str(folder))}, {problem}; "
        "make it your own with mode 700, or name another in RTDSP_RUNTIME_DIR"
    )


def _chosen_runtime_folder() -> Path:
    if folder := os.environ.get("RTDSP_RUNTIME_DIR"):
        return Path(folder).absolute()
    if sys.platform != "win32":
        # A cron job lacks the variable, and must still find the desktop's rtdsp.
        login = Path(os.environ.get("XDG_RUNTIME_DIR") or f"/run/user/{os.geteuid()}")
        if login.is_absolute() and os.access(login, os.W_OK):
            return login / "rtdsp"
    return state_folder() / "run"
