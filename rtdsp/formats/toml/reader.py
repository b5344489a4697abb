"""Reads a TOML preset into stages."""

import re
import tomllib
from collections.abc import Mapping
from typing import Any

from rtdsp.chain.kinds import FilePath, Kind, ListOf, Number
from rtdsp.chain.stage import MAX_STAGES, Stage, files_of
from rtdsp.chain.syntax import stage_from_dict, stage_type
from rtdsp.errors import StageError
from rtdsp.formats.common.numbers import SPACED_NUMBER, Locale, number, spell
from rtdsp.formats.common.reading import Fault, PresetFile, Reading, find_file
from rtdsp.formats.toml.positions import Block, split
from rtdsp.text import quoted, suggestion

VERSION = 1
_KEYS = ("version", "name", "description", "stage")
_HINTS = {
    r"=\s*[-+]?\d+,\d": "write a decimal point and no comma, or put the value in quotes",
    r"\u00a0": "it has a no-break space; type an ordinary one",
    r"=[^\"']*[−–]": "write the minus as -, or put the value in quotes",
    r"=\s*\".*\\": "write a path with / or in 'single quotes'",
    r"=\s*[^\s\"'\[{][^#]*[A-Za-z]": 'put text and units in quotes, as in "2.5 kHz"',
}


def read(source: PresetFile, reading: Reading) -> None:
    document = parse(source.text)
    top, *blocks = split(source.text)
    if "stage" not in document:
        raise Fault("there is no [[stage]]; for a preset that does nothing, write stage = []")
    reading.name = document.get("name", reading.name)
    reading.description = document.get("description", "")
    if not blocks:
        blocks = [Block("", 1, top.find("stage")[0])] * len(document["stage"])
    for table, block in zip(document["stage"], blocks, strict=False):
        with reading.at(block.line):
            stage = read_stage(table, block, reading)
            for name, path in files_of(stage).items():
                with reading.at(block.find(name)[0]):
                    if stage.enabled:
                        stage = stage.replace(**{name: reading.find_file(str(path))})
            reading.add(stage)


def parse(text: str) -> dict[str, Any]:
    """Parses and checks a preset's top level, and returns it with its keys in lower case."""
    document = _load(text)
    _check_version(document, text)
    checked: dict[str, Any] = {}
    for written, value in document.items():
        name = written.lower()
        line = _line_of(written, text)
        if name not in _KEYS:
            raise Fault(f"{quoted(written)} is not a key; {suggestion(name, _KEYS)}", line)
        if name in checked:
            raise Fault(f"{quoted(name)} is spelt in two ways; keep to one", line)
        if name in ("name", "description") and not isinstance(value, str):
            raise Fault(f"the {name} must be text in quotes", line)
        if name == "stage":
            if not isinstance(value, list) or not all(isinstance(each, dict) for each in value):
                raise Fault("begin each stage with [[stage]], in double brackets", line)
            if len(value) > MAX_STAGES:
                raise Fault(f"a preset holds at most {MAX_STAGES:,} stages, not {len(value):,}")
        checked[name] = value
    return checked


def read_stage(table: Mapping[str, Any], block: Block, reading: Reading) -> Stage:
    values = dict(table)
    written_type = next((value for name, value in table.items() if name.lower() == "type"), "")
    try:
        kinds = {key.name: key.kind for key in stage_type(str(written_type)).keys()}  # noqa: SIM118
    except StageError as error:
        raise Fault(str(error), block.find("type")[0]) from None
    for name, value in table.items():
        line, written = block.find(name)
        kind = kinds.get(key_name(name))
        with reading.at(line):
            values[name] = _as_meant(value, kind, reading)
            if _in_hz(kind) and re.match(r"1?\d\.\d00\b", written) and value >= 1:
                reading.notice(f"{name} is {value:g} Hz; for {value * 1000:g}, leave out the point")
    try:
        return stage_from_dict(values)
    except StageError as error:
        # A stage's error names the key at fault right after the stage's type.
        culprit = re.match(r"[\w-]+: '?([\w-]+)", str(error))
        raise Fault(str(error), block.find(culprit[1])[0] if culprit else None) from None


def key_name(written: str) -> str:
    return written.lower().replace("-", "_")


def _as_meant(value: object, kind: Kind | None, reading: Reading) -> object:
    """Resolves a file path, and rewrites a quoted number such as "1.000,5 Hz" in plain form."""
    if isinstance(kind, ListOf) and isinstance(value, list):
        return [_as_meant(item, kind.item, reading) for item in value]
    if isinstance(kind, FilePath) and isinstance(value, str) and value and "\0" not in value:
        return str(find_file(value, reading.path))
    if isinstance(kind, Number) and isinstance(value, str):
        quantity = re.fullmatch(rf"({SPACED_NUMBER})\s*([A-Za-z]*)", value.strip())
        if quantity:
            digits, unit = quantity.groups()
            if _in_hz(kind) and not unit.lower().startswith("k"):
                return spell(Locale([digits], ["0.1"], reading.notice).frequency(digits)) + unit
            if kind.high > 10_000 and not unit:
                return Locale([], ["0.1"], reading.notice).amount(digits)
            return spell(number(digits)) + unit
    return value


def _in_hz(kind: Kind | None) -> bool:
    return isinstance(kind, Number) and kind.unit == "Hz"


def _load(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise Fault("this is nested too deeply to be a preset") from None
    except ValueError as error:
        problem, _, place = str(error).rpartition(" (at ")
        lines = text.rstrip("\n").split("\n")
        found = re.match(r"line (\d+)", place)
        line = min(int(found[1]), len(lines)) if found else len(lines)
        written = lines[line - 1].strip()[:200]
        hints = (hint for pattern, hint in _HINTS.items() if re.search(pattern, written))
        remedy = next(hints, problem[:100].lower() or "a number is too long")
        raise Fault(f"{quoted(written)} is not valid TOML; {remedy}", line) from None


def _check_version(document: Mapping[str, Any], text: str) -> None:
    version = next((v for name, v in document.items() if name.lower() == "version"), VERSION)
    line = _line_of("version", text)
    try:
        newer = Number(1, whole=True).read(version) > VERSION
    except StageError:
        raise Fault(f"{quoted(version)} is not a version; write version = 1", line) from None
    if newer:
        raise Fault(
            f"this preset is in format version {version}, newer than the version {VERSION} "
            "that this rtdsp reads; upgrade rtdsp",
            line,
        )


def _line_of(name: str, text: str) -> int | None:
    found = re.search(rf"""(?im)^[ \t]*+\[*+[ \t"']*+{re.escape(name)}\b""", text)
    return text.count("\n", 0, found.start()) + 1 if found else None
