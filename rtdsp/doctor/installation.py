"""Reports the versions of the system and of packages, without importing any: one may be broken."""

import contextlib
import os
import platform
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from importlib import metadata

from rtdsp.doctor.finding import Finding
from rtdsp.doctor.privacy import anonymous

MEND_ENGINE = (
    "unset NUMBA_CPU_NAME and NUMBA_CPU_FEATURES, delete the cache's kernels-*.bin, and run "
    "'pip install --force-reinstall .' in rtdsp's clone; if that does not help, report it"
)
_FFMPEG_INSTALLERS = {"darwin": "brew install ffmpeg", "win32": "winget install ffmpeg"}
_FFMPEG_SECONDS = 20


def findings() -> Iterator[Finding]:
    yield Finding("rtdsp", _version("rtdsp") or "not installed")
    yield Finding("python", f"{platform.python_implementation()} {platform.python_version()}")
    yield Finding("system", f"{_system()}, {platform.machine()}, cores: {os.cpu_count()}")
    yield from _packages()
    yield _ffmpeg()


def _system() -> str:
    if sys.platform == "darwin":
        return f"macOS {platform.mac_ver()[0]}"
    if sys.platform == "win32":
        return f"Windows {platform.version()}"
    # What follows the number in a kernel's release may name whoever built it.
    kernel = f"{platform.system()} {platform.release().partition('-')[0]}"
    with contextlib.suppress(OSError):
        return f"{platform.freedesktop_os_release()['PRETTY_NAME']}, {kernel}"
    return kernel


def _version(package: str) -> str | None:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None


def _packages() -> Iterator[Finding]:
    present, missing = {}, []
    for requirement in (_version("rtdsp") and metadata.requires("rtdsp")) or ():
        name = re.split(r"[^\w.-]", requirement)[0]
        if "extra ==" in requirement:
            continue
        if version := _version(name):
            present[name] = f"{name} {version}"
        elif ";" not in requirement:  # A conditional requirement may be for another system.
            missing.append(name)
    yield Finding("packages", ", ".join(present.values()))
    if missing:
        remedy = f"run 'pip install {' '.join(missing)}'"
        yield Finding("missing packages", ", ".join(missing), "error", remedy)


def _ffmpeg() -> Finding:
    installer = _FFMPEG_INSTALLERS.get(sys.platform, "apt install ffmpeg, on Debian and Ubuntu")
    remedy = f"M4A and films need ffmpeg and ffprobe; install them ({installer})"
    if not (shutil.which("ffmpeg") and shutil.which("ffprobe")):
        return Finding("ffmpeg", "not found", "warning", remedy)
    with contextlib.suppress(OSError, subprocess.SubprocessError):
        done = subprocess.run(
            ["ffmpeg", "-version"], input=b"", capture_output=True, timeout=_FFMPEG_SECONDS
        )
        if version := re.match(rb"ffmpeg version ([!-~]+)", done.stdout):
            return Finding("ffmpeg", anonymous(version[1].decode()))
    return Finding("ffmpeg", "does not run", "warning", remedy)
