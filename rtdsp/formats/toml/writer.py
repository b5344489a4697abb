"""Writes a chain as TOML, changing an existing preset as little as possible."""

import os
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.items import Array

from rtdsp.chain.chain import Chain
from rtdsp.chain.stage import Stage, files_of
from rtdsp.decoding import decode, encode_like
from rtdsp.errors import PresetError
from rtdsp.formats.common.reading import MAX_BYTES, Fault, PresetFile, Reading, ReadOptions
from rtdsp.formats.toml.positions import Block, comments, split
from rtdsp.formats.toml.reader import VERSION, key_name, parse, read_stage

_Table = Mapping[str, Any]
_WIDTH = 100
# A stage longer than this is written anew, since tomlkit takes seconds to parse a long array.
_LONGEST_EDITED = 50_000


@dataclass(frozen=True, eq=False)
class _Old:
    text: str
    table: _Table | None  # None for a stage that does not load


def write(chain: Chain, path: Path, *, afresh: bool = False) -> bytes:
    """Returns the new content for `path`. Raises `Fault` if the file there is not a preset."""
    is_new = afresh or not os.path.isfile(path)  # noqa: PTH113
    source = PresetFile(path, "", b"", "utf-8") if is_new else PresetFile.read(path)
    document = parse(source.text)
    try:
        # Comments in another code page may have bytes that are invalid in the one we assume.
        top, *blocks = split(decode(source.data, source.encoding, "surrogateescape"))
    except UnicodeError:
        raise Fault(f"it has bytes that are not {source.encoding.upper()}") from None
    olds = [
        _Old(block.text, _stored_before(table, block, path))
        for table, block in zip(document.get("stage", []), blocks, strict=False)
    ]
    tables = [_stored(stage, path) for stage in chain]
    partners = _pair(tables, olds)
    first = _Old(top.text, None)
    pieces = [(first, _edit_top(top.text, document, chain, path))]
    for table, old in zip(tables, partners, strict=True):
        if old is None:
            pieces.append((_Old("", None), "[[stage]]\n" + _lines(table)))
        else:
            pieces.append((old, old.text if old.table == table else _edit_stage(old, table)))
    # A removed stage is kept, commented out, if it has comments or is one that does not load.
    for position, old in enumerate(olds, 1):
        if old not in partners and (old.table is None or comments(old.text)):
            pieces.insert(position, (old, re.sub(r"(?m)^(?![ \t]*(#|$))", "# ", old.text)))
    whole = encode_like(_joined(pieces, [first, *olds]), source.data, source.encoding)
    if len(whole) > MAX_BYTES:
        raise PresetError(
            f"the preset would pass the limit of {MAX_BYTES >> 20} MB; keep long taps in a file"
        )
    return whole


def _joined(pieces: Sequence[tuple[_Old, str]], olds: Sequence[_Old]) -> str:
    """Joins the blocks. Former neighbours keep the gap between them; others get one blank line."""
    followed_by = dict(zip(olds, [*olds[1:], None], strict=True))
    texts = []
    for (old, text), after in zip(pieces, [*(old for old, _ in pieces[1:]), None], strict=True):
        if old.text.strip() and followed_by[old] is after:
            gap = old.text[len(old.text.rstrip("\n")) :]
        else:
            gap = "\n\n" if after else "\n"
        texts.append(text.rstrip("\n") + gap)
    return "".join(texts)


def _stored(stage: Stage, preset: Path) -> dict[str, object]:
    """Returns a stage's keys. Files under the preset's folder get relative paths, to move along."""
    table = stage.to_dict()
    folder = Path(os.path.realpath(preset)).parent
    for name, written in files_of(stage).items():
        file = Path(os.path.realpath(written.parent), written.name)
        table[name] = (file.relative_to(folder) if file.is_relative_to(folder) else file).as_posix()
    return table


def _stored_before(table: _Table, block: Block, path: Path) -> _Table | None:
    try:
        return _stored(read_stage(table, block, Reading(path, ReadOptions())), path)
    except (Fault, PresetError):
        return None


def _pair(tables: Sequence[_Table], olds: Sequence[_Old]) -> list[_Old | None]:
    """Pairs each new stage with an old one: an equal one, or else the most similar of its type."""
    free = [old for old in olds if old.table]
    partners: list[_Old | None] = [None] * len(tables)
    for most_changes in (0, 1, None):
        for position, table in enumerate(tables):
            if partners[position] is None:
                alike = (old for old in free if _is_near(old.table or {}, table, most_changes))
                if partner := next(alike, None):
                    partners[position] = partner
                    free.remove(partner)
    return partners


def _is_near(old: _Table, new: _Table, most_changes: int | None) -> bool:
    if old["type"] != new["type"]:
        return False
    return most_changes is None or len(_changes(old, new)) <= most_changes


def _changes(old: _Table, new: _Table) -> dict[str, Any]:
    return {name: new.get(name) for name in {**old, **new} if old.get(name) != new.get(name)}


def _edit_top(text: str, document: _Table, chain: Chain, path: Path) -> str:
    old = {"name": path.stem if text.strip() else None, "description": "", **document}
    new = {"version": old.get("version", VERSION), "name": chain.name}
    changes = {
        k: v for k, v in (new | {"description": chain.description}).items() if old.get(k) != v
    }
    return _edit(text, changes | {"stage": None if chain.stages else []})


def _edit_stage(old: _Old, table: _Table) -> str:
    header = re.search(r"(?m)^[ \t]*\[\[.*\n?", old.text)
    end = header.end() if header else 0
    if len(old.text) > _LONGEST_EDITED:
        return "\n".join([*comments(old.text), "[[stage]]", _lines(table)])
    return old.text[:end] + _edit(old.text[end:], _changes(old.table or {}, table))


def _edit(text: str, changes: _Table) -> str:
    """Applies `changes` to lines of `key = value`, keeping comments. None removes a key."""
    document = tomlkit.parse(text.rstrip("\n") + "\n" if text.strip() else "")
    written = {key_name(name): name for name in document}
    added = {}
    for name, value in changes.items():
        if name not in written:
            added[name] = value
        elif value is None:
            del document[written[name]]
        else:
            _set(document, written[name], value)
    edited = document.as_string() + _lines(added)
    lost = Counter(comments(text)) - Counter(comments(edited))
    return edited + "".join(f"{comment}\n" for comment in lost.elements())


def _set(container: Any, key: str | int, value: object) -> None:
    old = container[key]
    if isinstance(old, Array) and isinstance(value, list) and len(old) == len(value):
        for index, item in enumerate(value):
            _set(old, index, item)
    elif old != value:
        container[key] = tomlkit.value(_literal(value))


def _lines(table: _Table) -> str:
    return "".join(f"{k} = {_literal(value)}\n" for k, value in table.items() if value is not None)


def _literal(value: object) -> str:
    if isinstance(value, list):
        items = [_literal(item) for item in value]
        line = f"[{', '.join(items)}]"
        if len(line) <= _WIDTH or not isinstance(value[0], list):
            return line
        return "[\n" + "".join(f"    {item},\n" for item in items) + "]"
    if isinstance(value, str):
        # A name taken from a file name may hold bytes that are not valid Unicode.
        valid = value.encode("utf-8", "replace").decode()
        escaped = re.sub(r'["\\]', r"\\\g<0>", valid).replace("\n", "\\n")
        return '"' + re.sub(r"[\0-\x1f\x7f-\x9f]", lambda c: f"\\u{ord(c[0]):04x}", escaped) + '"'
    return str(value).lower()
