"""Presets by name: the bundled ones, and the user's own."""

# os.path answers False where pathlib raises, as on a name that is too long.
# ruff: noqa: PTH110, PTH111, PTH112, PTH208

import difflib
import os
import re
import warnings
from dataclasses import dataclass
from pathlib import Path

import platformdirs

from rtdsp.chain.chain import Chain, require_chain
from rtdsp.chain.kinds import SAMPLE_RATE
from rtdsp.errors import PresetError, StageError, UsageError
from rtdsp.formats.common.reading import Fault, ReadOptions
from rtdsp.formats.common.storing import store
from rtdsp.formats.recognize import read_preset
from rtdsp.public import checked_call, described, require_path
from rtdsp.text import plain, quoted, suggestion

# If two files have the same stem, the one whose ending comes later here wins.
_ENDINGS = (
    *("equalizerrc", ".csv", ".tsv", ".xml", ".vdc", ".conf", ".txt"),
    *(".json", ".yml", ".yaml", ".peace", ".toml"),
)
_DRAFT = re.compile(r"unsaved-\d{8}-\d{6}(-\d+)?\.toml")


@dataclass(frozen=True)
class LibraryEntry:
    name: str
    path: Path
    bundled: bool


def config_folder() -> Path:
    return Path(os.environ.get("RTDSP_CONFIG_DIR") or platformdirs.user_config_dir("rtdsp"))


def user_folder() -> Path:
    return config_folder() / "presets"


def bundled_folder() -> Path:
    # A wheel has the presets inside the package; a checkout has them beside it.
    package = Path(__file__).parents[1]
    return package / "presets" if (package / "presets").is_dir() else package.parent / "presets"


def entries() -> dict[str, LibraryEntry]:
    """Returns every preset by name. The user's own hides a bundled one of the same name."""
    found = {
        path.stem: LibraryEntry(path.stem, path, bundled)
        for folder, bundled in ((bundled_folder(), True), (user_folder(), False))
        for ending in _ENDINGS
        for path in sorted(folder.glob(f"*{ending}"))
        if not path.name.startswith(".")
    }
    return dict(sorted(found.items()))


def is_draft(path: Path) -> bool:
    """Whether `path` is one of the files in which the UI keeps unsaved edits."""
    return bool(_DRAFT.fullmatch(path.name)) and lies_in(user_folder(), path)


def lies_in(folder: Path, path: Path) -> bool:
    """Whether `path` is directly in `folder`, and is not a link to a file elsewhere."""
    return Path(os.path.realpath(path)).parent == Path(os.path.realpath(folder))


def locate(preset: str | os.PathLike[str]) -> Path:
    if not isinstance(preset, str | os.PathLike):
        raise UsageError(f"a preset is a name or a path, not {described(preset)}")
    known = entries()
    written = os.fspath(preset)
    if isinstance(preset, str) and preset in known:
        return known[preset].path
    path = Path(os.path.expanduser(written))
    if os.path.exists(path) and not path.is_dir():
        return path
    if isinstance(preset, str):
        for name, entry in known.items():
            if _loosely(name) == _loosely(preset):
                return entry.path
    if os.path.isdir(path):
        raise PresetError(f"{quoted(written, 200)} is a folder; give a preset's name or file")
    if path.suffix or len(path.parts) > 1:
        raise PresetError(f"there is no file {quoted(written, 200)}{_nearest_file(path)}")
    raise PresetError(f"there is no preset {quoted(written)}; {suggestion(written, known)}")


@checked_call
def load(
    preset: str | os.PathLike[str],
    *,
    skip_unsupported: bool = False,
    shelf_centers: bool = False,
    minidsp_rate: float | None = None,
) -> Chain:
    """Reads a preset, in any format, as a `Chain`. Its `notices` say what had to be assumed.

    preset : A name in the library, as `rtdsp presets` lists them, or a path.
    skip_unsupported : Leaves out the steps that rtdsp cannot reproduce.
    shelf_centers : Reads the frequency of Equalizer APO's LS and HS with a Q as the center of the
        shelf, and not as its corner.
    minidsp_rate : The sample rate in Hz that a miniDSP list was made for.

    >>> chain = rtdsp.load("bass-boost")
    """
    try:
        minidsp_rate = None if minidsp_rate is None else SAMPLE_RATE.read(minidsp_rate)
    except StageError as error:
        raise UsageError(f"minidsp_rate: {error}") from None
    path = locate(preset)
    # Detecting an encoding takes a tenth of a second, and bundled presets are known to be UTF-8.
    encoding = "utf-8" if lies_in(bundled_folder(), path) else None
    return read_preset(path, ReadOptions(skip_unsupported, shelf_centers, minidsp_rate), encoding)


@checked_call
def save(chain: Chain, path: str | os.PathLike[str]) -> None:
    """Writes `chain` to `path` as a TOML preset, atomically. A preset there keeps its comments.

    It refuses to replace any other file, or a preset that is read-only or not valid TOML. Under
    the extension of another format it still writes TOML, with a warning; `export` writes those.

    >>> rtdsp.save(rtdsp.Chain.parse("highpass freq=80"), "rumble.toml")
    """
    from rtdsp.formats.toml.writer import write

    require_chain(chain)
    require_path("path", path)
    target = Path(path)
    if (ending := target.suffix.lower()) != ".toml" and ending in (*_ENDINGS, ".wav"):
        warnings.warn(
            f"rtdsp.save writes TOML, though {quoted(target.name)} ends in {ending}; "
            "end the name in .toml, or use rtdsp.export for another program's format",
            stacklevel=3,  # This is the caller's frame, beyond that of `checked_call`.
        )
    try:
        content = write(chain, target)
    except Fault as fault:
        where = f"line {fault.line}: " if fault.line else ""
        raise PresetError(
            f"{plain(str(target))} is not a preset that rtdsp can update; "
            f"mend it, or save under another name\n{where}{fault}"
        ) from None
    store(target, content)


def _loosely(name: str) -> str:
    return re.sub(r"[\s_-]+", "-", name.strip().casefold())


def _nearest_file(path: Path) -> str:
    try:
        nearest = difflib.get_close_matches(path.name[:100], os.listdir(path.parent), 1, 0.75)
    except (OSError, ValueError):
        return ""
    return f"; did you mean {quoted(nearest[0])}?" if nearest else ""
