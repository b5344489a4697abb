"""Expands files, folders and globs into pairs of an input and its output."""

import collections
import glob
import os
import shlex
import unicodedata
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from rtdsp.atomic import draft_path
from rtdsp.errors import AudioFileError, UsageError
from rtdsp.files import places
from rtdsp.files.containers import raw
from rtdsp.files.containers.containers import CONTAINERS, FILMS
from rtdsp.files.places import PathLike, describe
from rtdsp.files.settings import FileSettings
from rtdsp.text import plain

# Folders and globs give only audio files, unless a glob ends in a film's extension.
# A file that is given by name is tried whatever its extension.
_READ_ONLY = ("aac", "ac3", "amr", "ape", "mp2", "mpc", "snd", "tta", "wma", "wv")
_READ_ONLY_FILMS = ("3gp", "flv", "m2ts", "mpeg", "mpg", "mts", "mxf", "ogv", "vob", "wmv")
_VIDEO = {f".{name}" for name in (*FILMS, *_READ_ONLY_FILMS)} - {".mka"}
_AUDIO = {f".{name}" for name in (*CONTAINERS, *_READ_ONLY)} - _VIDEO - set(raw.EXTENSIONS)


@dataclass
class Pair:
    input: Path
    output: Path | None = None
    problem: str | None = None  # the reason why the input cannot be processed


def pair_up(inputs: Iterable[PathLike], out_dir: Path | None, settings: FileSettings) -> list[Pair]:
    """Pairs inputs with outputs, which mirror the tree under the inputs' deepest common folder."""
    finder = _InputFinder(raw.EXTENSIONS if settings.raw else _AUDIO, out_dir)
    found = [pair for each in inputs for pair in finder.find(Path(each))]
    # In place, a file that has two names must not be filtered twice.
    name = os.path.abspath if out_dir else os.path.realpath
    pairs = list({name(pair.input): pair for pair in found}.values())
    usable = [pair for pair in pairs if not pair.problem]
    if out_dir is None:
        for pair in usable:
            pair.output = pair.input
    elif usable:
        root = _common_folder(finder.roots)
        for pair in usable:
            pair.output = _renamed(out_dir / os.path.relpath(pair.input, root), settings.format)
        _refuse_clashes(usable, out_dir)
    return pairs


class _InputFinder:
    def __init__(self, extensions: Iterable[str], out_dir: Path | None) -> None:
        self._extensions = set(extensions)
        self._out_dir = Path(os.path.realpath(out_dir)) if out_dir else None
        self._film_globs: set[str] = set()  # globs that would match the films that were skipped
        self.roots: list[Path] = []

    def find(self, path: Path) -> list[Pair]:
        self._film_globs.clear()
        # A name that exists is never a pattern, whatever brackets it has.
        if os.path.isdir(path):  # noqa: PTH112
            root, found = path, list(self._walk(path, path))
        elif places.is_stream(path):
            return [Pair(path, problem=f"{describe(path)} is a pipe or a device, not a file")]
        elif os.path.lexists(path):
            root, found = path.parent, [Pair(path)]
        elif set("*?[") & set(str(path)):
            root = next((folder for folder in path.parents if folder.is_dir()), Path())
            found = list(self._match(root, str(path.relative_to(root))))
        else:
            return [Pair(path, problem=f"cannot read {describe(path)}: No such file or directory")]
        if not found:
            problem = f"found no audio files in {describe(path)}"
            if hint := " ".join(map(_for_the_shell, sorted(self._film_globs))):
                problem += f"; films are taken only by name or by a glob, so give {hint}"
            return [Pair(path, problem=problem)]
        self.roots.append(root)
        return found

    def _walk(self, top: Path, given: Path) -> Iterator[Pair]:
        errors: list[OSError] = []
        for folder, folders, files in os.walk(top, onerror=errors.append):
            visible = (name for name in sorted(folders) if not name.startswith("."))
            folders[:] = (n for n in visible if Path(folder, n).resolve() != self._out_dir)
            yield from self._audio((Path(folder, name) for name in sorted(files)), given / "**/*")
        for error in errors:
            problem = f"cannot read {describe(error.filename)}: {error.strerror}"
            yield Pair(Path(error.filename), problem=problem)

    def _match(self, root: Path, pattern: str) -> Iterator[Pair]:
        films, given = _VIDEO & {Path(pattern).suffix.lower()}, root / pattern
        for name in sorted(glob.glob(pattern, root_dir=root, recursive=True)):  # noqa: PTH207
            path = root / name
            if self._is_earlier_output(path, root):
                continue
            if path.is_dir():
                yield from self._walk(path, given)
            else:
                yield from self._audio([path], given / "*" if given.name == "**" else given, films)

    def _is_earlier_output(self, path: Path, root: Path) -> bool:
        out_dir = self._out_dir
        return bool(
            out_dir and path.resolve().is_relative_to(out_dir) and root.resolve() in out_dir.parents
        )

    def _audio(
        self, paths: Iterable[Path], pattern: Path, also: Collection[str] = ()
    ) -> Iterator[Pair]:
        """Picks the audio among `paths`, all of which `pattern` matches."""
        for path in paths:
            suffix = path.suffix.lower()
            if path.name[0] == ".":
                continue
            if suffix in self._extensions or suffix in also:
                if not places.is_stream(path):
                    yield Pair(path)
            elif suffix in _VIDEO:
                self._film_globs.add(str(pattern).removesuffix(".*") + path.suffix)


def _for_the_shell(pattern: str) -> str:
    """Quotes a glob, since most shells would take its ** for a single folder."""
    return plain(f'"{pattern}"' if os.name == "nt" else shlex.quote(pattern))


def _common_folder(folders: list[Path]) -> str:
    try:
        return os.path.commonpath([os.path.abspath(folder) for folder in folders])  # noqa: PTH100
    except ValueError:
        raise UsageError("the inputs are on different drives; give one drive at a time") from None


def _renamed(path: Path, extension: str | None) -> Path:
    """Gives `path` its new extension. A format that rtdsp cannot write becomes lossless FLAC."""
    if extension is None and path.suffix[1:].lower() in CONTAINERS:
        return path
    return path.with_suffix(f".{extension or 'flac'}")


def _refuse_clashes(pairs: list[Pair], out_dir: Path) -> None:
    """Marks as problems the inputs that would share an output, or would overwrite an input."""
    folds = _ignores_case(out_dir)
    inputs = {places.identity(pair.input): pair.input for pair in pairs}
    landing = collections.defaultdict(list)
    for pair in pairs:
        assert pair.output
        name = os.path.realpath(pair.output)
        landing[unicodedata.normalize("NFC", name).casefold() if folds else name].append(pair)
        if (existing := places.identity(pair.output)) and existing in inputs:
            pair.problem = (
                f"{describe(pair.input)} would overwrite the input {describe(inputs[existing])}; "
                "choose another --out-dir, or give --in-place"
            )
    for rivals in landing.values():
        for pair, other in zip(rivals, rivals[1:] + rivals[:1], strict=True):
            if other is not pair and pair.output:
                pair.problem = (
                    f"{describe(pair.input)} and {describe(other.input)} would both become "
                    f"{describe(pair.output)}; rename one, or process them apart"
                )


def _ignores_case(out_dir: Path) -> bool:
    """Whether `out_dir` ignores case. It is made and tried here, so a bad one fails only once."""
    try:
        out_dir.mkdir(parents=True, exist_ok=True)
        probe = draft_path(out_dir / "rtdsp")
        probe.touch(exist_ok=False)
        try:
            return probe.with_name(probe.name.upper()).exists()
        finally:
            probe.unlink()
    except OSError as error:
        reason = "it is not a folder" if isinstance(error, FileExistsError) else error.strerror
        raise AudioFileError(f"cannot write in {describe(out_dir)}: {reason}") from None
