"""Our own presets, in TOML."""

import tomllib
from pathlib import Path

import tomlkit

from rtdsp.chain.chain import Chain
from rtdsp.chain.syntax import stage_from_dict
from rtdsp.errors import PresetError, StageError
from rtdsp.text import quoted, suggestion

VERSION = 1
_KEYS = ("version", "name", "description", "stage")


def read(path: Path) -> Chain:
    try:
        document = tomllib.loads(path.read_text(encoding="utf-8-sig"))
        for name in document:
            if name not in _KEYS:
                raise PresetError(f"{path}: {quoted(name)} is unknown; {suggestion(name, _KEYS)}")
        if document.get("version", VERSION) != VERSION:
            raise PresetError(f"{path}: this rtdsp reads presets of version {VERSION} only")
        return Chain(
            map(stage_from_dict, document.get("stage", [])),
            name=document.get("name", path.stem),
            description=document.get("description", ""),
        )
    except (OSError, UnicodeError, tomllib.TOMLDecodeError, StageError) as error:
        raise PresetError(f"{path}: {error}") from None


def write(chain: Chain) -> str:
    stages = [stage.to_dict() for stage in chain]
    return tomlkit.dumps(
        {"version": VERSION, "name": chain.name, "description": chain.description, "stage": stages}
    )
