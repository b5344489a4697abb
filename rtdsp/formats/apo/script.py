"""Selects the lines of a configuration that apply, following Include, Device, Stage and If."""

import codecs
import difflib
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from rtdsp.formats.common.numbers import SPACED_NUMBER, Locale
from rtdsp.formats.common.reading import Fault, PresetFile, Reading, Unsupported
from rtdsp.text import plain, quoted

MAX_DEPTH = 32
MAX_INCLUDES = 256
MAX_COMMANDS = 20_000
_MAX_INCLUDED_BYTES = 1 << 20

_SOUND = ("Filter", "Preamp", "Channel", "Delay", "Copy", "GraphicEQ", "Convolution", "Include")
_PLUGINS = ("VSTPlugin", "LoudnessCorrection")
_EXPRESSIONS = ("Eval", "If", "ElseIf", "Else", "EndIf")
_COMMANDS = {name.lower(): name for name in (*_SOUND, *_PLUGINS, *_EXPRESSIONS, "Device", "Stage")}
_FILTER = re.compile(r"(?i)\b(?:on|off)\s++\w++.*\bfc(?![a-z])|\bfc\s*+\d.*\b(?:gain|q)\b")
_NO_COLON = re.compile(
    r"(?i)(?:preamp|delay|graphiceq)[\s=]++\W?\d|copy\s++\w+=|channel\s++(?:[LRC]|all|\d)$"
    r"|(?:include|convolution)\s++\S+\.\w{3,4}$"
)
_FREQUENCIES = re.compile(rf"(?i)(?:\bfc|graphiceq\s*+:|;)\s*+({SPACED_NUMBER})")


@dataclass(frozen=True)
class ApoCommand:
    path: Path
    line: int
    name: str  # as APO spells it; "Include" and "EndInclude" bracket an included file
    text: str
    locale: Locale


class _DeviceChoice:
    """Sections for different devices are alternatives, so only the first with a command is read."""

    def __init__(self) -> None:
        self.section: set[str] | None = None
        self._chosen: set[str] | None = None

    def admits(self) -> bool:
        self._chosen = self._chosen or self.section
        return not (self.section and self._chosen and self.section.isdisjoint(self._chosen))


class Script:
    def __init__(self, reading: Reading) -> None:
        self.commands: list[ApoCommand] = []
        self._reading = reading
        self._open: list[Path] = []
        self._includes = 0
        self._choices = {"Device": _DeviceChoice(), "Stage": _DeviceChoice()}

    def add(self, source: PresetFile) -> None:
        reading = self._reading
        self._open.append(source.path.resolve())
        sections = {name: choice.section for name, choice in self._choices.items()}
        locale = _locale(source, reading)
        conditions = 0
        for number, line in _uncommented(source):
            with reading.at(number, source.path):
                name, text = self._split(line)
                if name in _EXPRESSIONS or conditions:
                    conditions = max(0, conditions + (name == "If") - (name == "EndIf"))
                    raise Unsupported("the expression language (Eval, If)")
                if name in self._choices:
                    self._choose(name, text)
                elif not name:
                    reading.pass_over(line)
                elif self._applies():
                    if source.encoding.startswith(("utf-16", "utf-32")):
                        reading.notice("Equalizer APO itself reads nothing in this encoding")
                    elif number == 1 and source.data.startswith(codecs.BOM_UTF8):
                        reading.notice("Equalizer APO itself drops a line after a byte-order mark")
                    self._take(ApoCommand(source.path, number, name, text, locale))
        for name, section in sections.items():
            self._choices[name].section = section
        self._open.pop()

    def _split(self, line: str) -> tuple[str, str]:
        """Returns the command's name and arguments. Both are empty for a title or a note."""
        written, colon, text = (part.strip() for part in line.partition(":"))
        word = written.lower()
        if word.startswith("filter") and re.match(r"(?i)(on|off)\b|.*\b(fc|iir)\b", text):
            word, written = "filter", written[:6]
        elif word == "filter" or (word not in _COMMANDS and _FILTER.search(line[:200])):
            if word != "notes" and text + colon != ":":
                raise Fault(f"cannot read {quoted(line)}; write Filter: ON PK Fc 100 Hz ...")
            return "", ""
        elif re.fullmatch(r"filter\s*\d+", word):
            word, written = "filter", written[:6]
        if colon and word in _COMMANDS:
            if written != _COMMANDS[word]:
                self._reading.notice(f"Equalizer APO itself drops {quoted(written)}, for its case")
            return _COMMANDS[word], text
        if _NO_COLON.match(line):
            raise Fault(f"{quoted(line)} needs a colon after its first word")
        if len(word) < 20 and text and word not in ("filters", "channels"):
            for nearest in difflib.get_close_matches(word, _COMMANDS, 1, 0.8):
                meant = _COMMANDS[nearest]
                raise Unsupported(f"the unknown command {quoted(written)} (did you mean {meant}?)")
        return "", ""

    def _choose(self, name: str, text: str) -> None:
        if name == "Device":
            section = {" ".join(part.lower().split()) for part in text.split(";")}
        else:
            section = {"capture" if w == "capture" else "playback" for w in text.lower().split()}
        self._choices[name].section = None if "all" in section else section
        self._reading.notice(f"{name} {quoted(text)} is not checked against the audio in use")

    def _applies(self) -> bool:
        for name, choice in self._choices.items():
            if not choice.admits():
                self._reading.notice(f"left out, since only the first {name}'s section is read")
                return False
        return True

    def _take(self, command: ApoCommand) -> None:
        if command.name in _PLUGINS:
            raise Unsupported(f"the command {command.name}")
        if "`" in command.text:
            raise Unsupported("the expression language (`backticks`)")
        if len(self.commands) >= MAX_COMMANDS:
            raise Fault(f"a preset holds at most {MAX_COMMANDS:,} commands")
        self.commands.append(command)
        if command.name == "Include":
            self._include(self._reading.find_file(command.text.strip('"')))
            self.commands.append(ApoCommand(command.path, 0, "EndInclude", "", command.locale))

    def _include(self, path: Path) -> None:
        self._includes += 1
        if path.resolve() in self._open:
            raise Fault(f"{plain(path.name)} includes itself, in a cycle; remove this Include")
        if len(self._open) > MAX_DEPTH or self._includes > MAX_INCLUDES:
            raise Fault(f"includes go at most {MAX_DEPTH} deep, and number {MAX_INCLUDES} in all")
        source = PresetFile.read(path, _MAX_INCLUDED_BYTES).as_typed()
        before = len(self.commands)
        self.add(source)
        if len(self.commands) == before and any(_uncommented(source)):
            self._reading.notice(f"{plain(path.name)} holds no Equalizer APO command that applies")


def _uncommented(source: PresetFile) -> Iterator[tuple[int, str]]:
    return ((n, line) for n, line in source.lines() if not line.startswith(("#", "//", ";")))


def _locale(source: PresetFile, reading: Reading) -> Locale:
    with_numbers = re.compile(r"(?i)(?:filter\s*+\d*+|preamp|graphiceq)\s*+:[^#]*")
    lines = (with_numbers.match(line) for _, line in _uncommented(source))
    text = "\n".join(found[0] for found in lines if found)
    return Locale(_FREQUENCIES.findall(text), [_FREQUENCIES.sub(" ", text)], reading.notice)
