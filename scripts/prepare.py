"""Installs what a goal of the Makefile needs and this machine lacks."""

import ctypes.util
import hashlib
import importlib.util
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv"
# For the tests on the system's own Python, on the lowest versions that we allow, and on the newest.
SYSTEM_PYTHON, SYSTEM_VENV = Path("/usr/bin/python3"), VENV / "system"
OLDEST_VENV, NEWEST_VENV = VENV / "oldest", VENV / "newest"
# A Debian package for each command.
SERVERS = {"jackd": "jackd2", "pulseaudio": "pulseaudio", "pacat": "pulseaudio-utils"}
PEERS = {"sox": "sox", "ffmpeg": "ffmpeg"}
# These build and inspect films independently of ffmpeg.
ORACLES = {"mediainfo": "mediainfo", "mkvmerge": "mkvtoolnix"}
COMMANDS = {
    "run": {},
    "test": {**SERVERS, **PEERS, **ORACLES, "tmux": "tmux", "gcc": "gcc"},
    "bench": {**SERVERS, **PEERS},
}
# Installing these would change the person's own sound system, so the tests get an unpacked copy.
PIPEWIRE, NEWER_PIPEWIRE = VENV / "pipewire", VENV / "pipewire-1.4"
PIPEWIRE_PACKAGES = ["pipewire", "pipewire-pulse", "pipewire-alsa", "pipewire-jack", "wireplumber"]
# Debian 12 has PipeWire 0.3.65 itself, and 1.4 with WirePlumber 0.5 among its backports.
RELEASE, KEYRING = "bookworm", "/usr/share/keyrings/debian-archive-keyring.gpg"


def missing_packages(goal: str) -> list[str]:
    missing = [package for name, package in COMMANDS[goal].items() if not shutil.which(name)]
    if sys.platform == "linux":  # elsewhere, sounddevice brings its own PortAudio
        if not ctypes.util.find_library("portaudio"):
            missing.append("libportaudio2")
        folders = [*Path("/usr").glob("lib*/alsa-lib"), *Path("/usr").glob("lib/*/alsa-lib")]
        if goal != "run" and not any(list(f.glob("*pcm_pulse.so")) for f in folders):
            missing.append("libasound2-plugins")
        if goal == "test" and not Path("/usr/include/stdio.h").exists():
            missing.append("libc6-dev")
    if not importlib.util.find_spec("ensurepip"):
        missing.append("python3-venv")
    return missing


def install_packages(packages: list[str]) -> None:
    """Never fatal: without them the demo plays to null, and the tests that need them say so."""
    names = " ".join(packages)
    if not all(map(shutil.which, ["apt-get", *as_root()])):
        say(f"Please install these system packages, as Debian names them: {names}")
        return
    say(f"Installing system packages with {' '.join([*as_root(), 'apt-get'])}: {names}")
    apt = [*as_root(), "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq"]
    subprocess.run([*apt, "update"])
    if subprocess.run([*apt, "install", "-y", "--no-install-recommends", *packages]).returncode:
        say(f"That failed; please install them yourself: {names}")


def unpack(target: Path, download: Callable[[Path], None]) -> None:
    """Unpacks the packages that `download` fetches. A failure is not fatal either."""
    if target.exists() or not shutil.which("apt-get"):
        return
    say(f"Unpacking {target.relative_to(ROOT)} for the tests; your own sound system stays as it is")
    with tempfile.TemporaryDirectory(dir=VENV) as name:
        folder = Path(name)
        try:
            download(folder)
            (folder / "root").mkdir()
            for package in folder.glob("*.deb"):
                subprocess.run(["dpkg", "-x", package, folder / "root"], check=True)
            (folder / "root").rename(target)
        except (OSError, subprocess.CalledProcessError) as error:
            reason = (getattr(error, "stderr", None) or str(error)).strip()
            say(f"That failed, so the tests on this PipeWire cannot run: {reason}")


def download_pipewire(folder: Path) -> None:
    try:
        download_missing(folder, [])
    except subprocess.CalledProcessError:
        subprocess.run([*as_root(), "apt-get", "-qq", "update"], check=True)
        download_missing(folder, [])


def download_newer_pipewire(folder: Path) -> None:
    """Reads the backports into package lists of its own, so apt's own setup is not changed."""
    listing = ["indextargets", "--no-release-info", "--format=$(REPO_URI)", f"Release: {RELEASE}"]
    mirrors = apt_get(folder, *listing).split()
    if not mirrors:
        raise OSError(f"it comes from Debian's {RELEASE}-backports, and this is another system")
    suites = RELEASE, f"{RELEASE}-backports"
    sources = [f"deb [signed-by={KEYRING}] {mirrors[0]} {suite} main\n" for suite in suites]
    (folder / "sources.list").write_text("".join(sources))
    places = {"Etc::sourceparts": "none", "State::lists": "lists", "Cache": "cache"}
    for place in places.values():
        (folder / place).mkdir()
    places["Etc::sourcelist"] = "sources.list"
    options = [f"-oDir::{key}={folder / place}" for key, place in places.items()]
    apt_get(folder, *options, "update")
    download_missing(folder, [*options, f"--target-release={suites[1]}"])


def download_missing(folder: Path, options: list[str]) -> None:
    """Fetches PipeWire and what it needs. Whatever is installed already is used where it is."""
    trial = "install", "--simulate", "--no-install-recommends", *PIPEWIRE_PACKAGES
    planned = apt_get(folder, *options, *trial)
    needed = re.findall(r"^Inst (\S+) (?:\[\S+\] )?\((\S+)", planned, re.MULTILINE)
    if needed:
        apt_get(folder, *options, "download", *map("=".join, needed))


def apt_get(folder: Path, *arguments: str) -> str:
    command = ["apt-get", *arguments]
    return subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True).stdout


def as_root() -> list[str]:
    return [] if os.geteuid() == 0 else ["sudo"]


def install(venv: Path, python: str | Path, goal: str, requirements: list[str]) -> None:
    stamp = venv / f".ready-to-{goal}"
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes()).hexdigest()
    if stamp.exists() and stamp.read_text() == wanted:
        return
    say(f"Installing rtdsp and its Python dependencies into {venv.relative_to(ROOT)}")
    if not (venv / "bin/pip").exists():
        # The others borrow the first one's pip, since Debian's Python comes without.
        bare = [] if venv == VENV else ["--without-pip"]
        subprocess.run([python, "-m", "venv", *bare, venv], check=True)
    pip_install(venv, "-e", *requirements)
    stamp.write_text(wanted)


def pip_install(venv: Path, *arguments: str) -> None:
    pip = [VENV / "bin/python", "-m", "pip", "--disable-pip-version-check"]
    pip += [] if venv == VENV else ["--python", venv / "bin/python"]
    subprocess.run([*pip, "install", "-q", *arguments], check=True, cwd=ROOT)


def system_python_differs() -> bool:
    """Whether it is another release than that of .venv, and one that rtdsp runs on."""
    if sys.platform != "linux" or not SYSTEM_PYTHON.exists():
        return False
    program = "import sys; print(sys.version_info >= (3, 11) and sys.version)"
    system, ours = (
        subprocess.check_output([python, "-c", program], text=True).strip()
        for python in (SYSTEM_PYTHON, VENV / "bin/python")
    )
    return system not in ("False", ours)


def declared() -> list[str]:
    import tomllib

    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    return [*project["dependencies"], *project["optional-dependencies"]["cluster"]]


def floors() -> list[str]:
    return [requirement.replace(">=", "==", 1) for requirement in declared()]


def uncapped() -> list[str]:
    """The requirements that have both bounds, without the upper one."""
    return [re.sub(r",<[\d.]+", "", each) for each in declared() if ",<" in each]


def install_project(goal: str, versions: str) -> None:
    install(VENV, sys.executable, goal, ["." if goal == "run" else f".[{goal}]"])
    if versions == "oldest":
        install(OLDEST_VENV, sys.executable, goal, [".[test]", *floors()])
    elif versions == "newest":
        install(NEWEST_VENV, sys.executable, goal, [".[test]"])
        # This is done on every run, since a release may have come out meanwhile.
        say("Upgrading past the upper bounds; pip names each package that passes one as a conflict")
        pip_install(NEWEST_VENV, "--upgrade", *uncapped())
    elif goal == "test" and system_python_differs():
        install(SYSTEM_VENV, SYSTEM_PYTHON, goal, [".", "hypothesis", "psutil", "pytest-xdist"])
    elif goal == "test":
        shutil.rmtree(SYSTEM_VENV, ignore_errors=True)


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def main(goal: str) -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"rtdsp needs Python 3.11 or later; try: make {goal} PYTHON=python3.11")
    if goal == "test-oldest" and sys.version_info >= (3, 13):
        sys.exit(f"Those versions need Python 3.11 or 3.12; try: make {goal} PYTHON=python3.11")
    goal, _, versions = goal.partition("-")
    if packages := missing_packages(goal):
        install_packages(packages)
    try:
        install_project(goal, versions)
    except subprocess.CalledProcessError:
        sys.exit("The installation failed; the reason is above.")
    if goal != "run":
        unpack(PIPEWIRE, download_pipewire)
        unpack(NEWER_PIPEWIRE, download_newer_pipewire)


if __name__ == "__main__":
    main(sys.argv[1])
