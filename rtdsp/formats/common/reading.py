"""What every reader shares: the file's text, the options, and where to put what it finds."""

import contextlib
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from rtdsp.chain.stage import MAX_STAGES, Stage
from rtdsp.decoding import decode, encoding_of
from rtdsp.errors import PresetError, StageError, UnsupportedError
from rtdsp.text import listed, plain, quoted

# This leaves room for the longest impulse response, written out as numbers.
MAX_BYTES = 32 << 20
MAX_LINES = 100_000
MAX_LINE_LENGTH = 1_000_000
_MAX_NOTICES = 100
_MOST_NAMED = 6
_SETTING = re.compile(
    r"(?i)\d ?(?:db|k?hz|ms)\b|^\W*+(?:\w++[ -])?(?:gain|volume|level|trim)[\s:=]++\W?\d"
)
_CELL_NUMBER = re.compile(r"(?<![\w.])[-+]?\d[\d.]*+")
_FILTER_WORDS = re.compile(
    r"(?i)(?<![a-z])(?:on|off|true|false|auto|manual|band|filter|peak(?:ing)?|bell|pk|peq|notch"
    r"|(?:low|high)[ _-]?(?:shelf|pass)|[lh][sp]_?[cq]?|fc|freq|gain|q|k?hz|k|db)(?![a-z])"
)


class Fault(Exception):
    """An error in a preset. `Reading.at` adds the file name and, unless it is given, the line."""

    def __init__(self, message: str, line: int | None = None) -> None:
        super().__init__(message)
        self.line = line


class Unsupported(Fault):
    """A step that changes the sound and that we cannot reproduce. The message names the step."""


@dataclass(frozen=True)
class ReadOptions:
    skip_unsupported: bool = False
    shelf_centers: bool = False
    minidsp_rate: float | None = None


@dataclass(frozen=True)
class PresetFile:
    path: Path
    text: str
    data: bytes
    encoding: str

    @classmethod
    def read(cls, path: Path, limit: int = MAX_BYTES, encoding: str | None = None) -> "PresetFile":
        try:
            with path.open("rb") as stream:
                data = stream.read(limit + 1)
        except OSError as error:
            raise Fault(f"cannot read {plain(path.name)}: {error.strerror}") from None
        if len(data) > limit:
            raise Fault(f"{plain(path.name)} is over the limit of {limit >> 20} MB for a preset")
        encoding = encoding or encoding_of(data)
        return cls(path, decode(data, encoding), data, encoding)

    def as_typed(self) -> "PresetFile":
        """Returns a copy without the odd spaces and code fences that a web page or chat adds."""
        text = re.sub(r"[\u200b\u2060]", "", self.text)
        text = re.sub(r"(?<!\d)\u00a0|\u00a0(?!\d)|\u3000", " ", text)
        return replace(self, text=re.sub(r"(?m)^```\w*[ \t]*$", "", text))

    def lines(self) -> Iterator[tuple[int, str]]:
        if self.text.count("\n") > MAX_LINES:
            raise Fault(f"{plain(self.path.name)} is over the limit of {MAX_LINES:,} lines")
        for number, line in enumerate(self.text.split("\n"), 1):
            if len(line) > MAX_LINE_LENGTH:
                raise Fault(f"the line is over the limit of {MAX_LINE_LENGTH:,} characters", number)
            if line := line.strip():
                yield number, line


class Reading:
    """Collects the stages, notices and unsupported steps of one preset while it is being read."""

    def __init__(self, path: Path, options: ReadOptions) -> None:
        self.options = options
        self.name = path.stem
        self.description = ""
        self.stages: list[Stage] = []
        self.path = path
        self.unsupported: dict[str, str] = {}  # maps each problem to where it first came up
        self._line: int | None = None
        self._notices: dict[tuple[Path, str], dict[int, None]] = {}

    @contextlib.contextmanager
    def at(self, line: int | None, path: Path | None = None) -> Iterator[None]:
        """Adds file and line to errors and notices. `Unsupported` ends only the `with` block."""
        outer = self.path, self._line
        self.path, self._line = path or self.path, line
        try:
            yield
        except (Fault, StageError) as error:
            self._line = getattr(error, "line", None) or line
            if not isinstance(error, Unsupported):
                # The error may only be the result of a skipped step, so report those first.
                self.refuse_unsupported()
                raise PresetError(f"{self._here()}: {error}") from None
            self.unsupported.setdefault(str(error), self._here())
            self.notice(f"skipped {error}")
        finally:
            self.path, self._line = outer

    def add(self, *stages: Stage) -> None:
        self.stages += stages
        if len(self.stages) > MAX_STAGES:
            raise Fault(f"a preset holds at most {MAX_STAGES:,} stages")

    def notice(self, message: str) -> None:
        lines = self._notices.setdefault((self.path, message), {})
        if self._line:
            lines[self._line] = None

    def pass_over(self, title: str) -> None:
        """Skips a line as a title, but objects if it looks like a setting or a row of filters."""
        start = title[:200]
        numbers = len(_CELL_NUMBER.findall(start))
        unworded = _FILTER_WORDS.sub(" ", start)
        is_row = numbers > 2 or (numbers == 2 and not re.search(r"(?i)[a-z]{2}(?<!hz|db)", start))
        # A line with other words in it, or with a date or a time, is a title after all.
        if is_row and not re.search(r"[^\W\d_]|\d[-/:]\d|\.\d+\.", unworded):
            raise Fault(
                f"{quoted(title)} is a row of a table, which this format has no place for; write "
                "it as the other filters are written, or put # before it"
            )
        looks_set = _SETTING.search(start) or (numbers > 2 and unworded != start)
        if looks_set and not title.lower().startswith(("notes", "dated")):
            self.notice(f"took {quoted(title)} for a title, so it does not change the sound")

    def refuse_unsupported(self) -> None:
        """Unless they may be skipped, refuses the unsupported steps, naming them in one error."""
        if self.options.skip_unsupported or not self.unsupported:
            return
        first, *others = self.unsupported
        also = "; ".join(others[:_MOST_NAMED]) + ("; and more" if others[_MOST_NAMED:] else "")
        raise UnsupportedError(
            f"{self.unsupported[first]}: rtdsp cannot reproduce {first}; {UnsupportedError.ADVICE}"
            + (f"\nNor: {also}" if others else "")
        ) from None

    def notices(self) -> list[str]:
        notices = [
            f"{_place(path, list(lines))}: {message}"
            for (path, message), lines in self._notices.items()
        ]
        if len(notices) > _MAX_NOTICES:
            notices[_MAX_NOTICES:] = [f"and {len(notices) - _MAX_NOTICES:,} more notices"]
        return notices

    def find_file(self, written: str, *folders: str) -> Path:
        """Finds the file that the preset names, whichever system the preset was written on.

        A file that has moved is sought near the preset, and in the `folders` that its program uses.
        """
        if not written or "\0" in written:
            raise Fault("the name of a file is missing")
        path = find_file(written, self.path)
        if os.path.isfile(path):  # noqa: PTH113 - Path.is_file raises on a name too long
            return path
        for place in _places_near(written, folders):
            if os.path.isfile(found := find_file(place, self.path)):  # noqa: PTH113
                self.notice(f"there is no {quoted(written, 300)}, so {plain(str(found))} is used")
                return found
        raise Fault(f"there is no file {plain(str(path)[:300])}; correct the path")

    def _here(self) -> str:
        return _place(self.path, [self._line] if self._line else [])


def find_file(written: str, preset: Path) -> Path:
    """Resolves `written` against the preset's folder, or failing that by Windows' path rules."""
    folder = Path(os.path.realpath(preset)).parent
    literal = folder / os.path.expanduser(written)  # noqa: PTH111 - this one never raises
    if os.path.exists(literal):  # noqa: PTH110
        return literal
    path = folder
    try:
        for part in Path(written.replace("\\", "/")).parts:
            if (path / part).exists():
                path /= part
            else:
                path = next(p for p in path.iterdir() if p.name.casefold() == part.casefold())
    except (OSError, StopIteration):
        return literal
    return path


def _places_near(written: str, folders: tuple[str, ...]) -> list[str]:
    """Lists places to look, likeliest first: under the path's last folder, then by name alone."""
    *parents, name = re.split(r"[/\\]+", written)
    own = [place for parent in parents[-1:] if parent for place in (parent, f"../{parent}")]
    return [f"{folder}/{name}" for folder in (*own, ".", *folders)]


def _place(path: Path, lines: list[int]) -> str:
    if not lines:
        return plain(str(path))
    return f"{plain(str(path))}, {'line' if len(lines) == 1 else 'lines'} {listed(lines)}"
