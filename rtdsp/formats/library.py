"""Presets by name: the bundled ones, and the user's own."""

import os
from dataclasses import dataclass
from pathlib import Path

import platformdirs

from rtdsp.chain.chain import Chain
from rtdsp.errors import PresetError
from rtdsp.formats import native
from rtdsp.text import quoted, suggestion


@dataclass(frozen=True)
class Entry:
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


def entries() -> dict[str, Entry]:
    """Every preset by name. The user's own hides a bundled one of the same name."""
    found = {
        path.stem: Entry(path.stem, path, bundled)
        for folder, bundled in ((bundled_folder(), True), (user_folder(), False))
        for path in folder.glob("*.toml")
    }
    return dict(sorted(found.items()))


def locate(preset: str | os.PathLike[str]) -> Path:
    """The file behind a library name or a path."""
    known = entries()
    if isinstance(preset, str) and preset in known:
        return known[preset].path
    if Path(preset).is_file():
        return Path(preset)
    raise PresetError(f"no preset or file {quoted(preset)}; {suggestion(str(preset), known)}")


def load(preset: str | os.PathLike[str]) -> Chain:
    """A preset by its name in the library, or by its path."""
    return native.read(locate(preset))


def save(chain: Chain, path: str | os.PathLike[str]) -> None:
    """Writes `chain` as a TOML preset."""
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(native.write(chain), encoding="utf-8")
