"""Recognizes a preset's format from its content, and calls the reader for that format."""

import importlib
import re
from dataclasses import replace
from pathlib import Path

from rtdsp.chain.chain import Chain
from rtdsp.formats import rew_table, unread
from rtdsp.formats.common.reading import Fault, PresetFile, Reading, ReadOptions
from rtdsp.formats.impulse import reader as impulse

MAX_FOREIGN_BYTES = 4 << 20
_EXAMINED_CHARACTERS = 1 << 20
_PIPEWIRE = (
    r"^[ \t{\"]*+(?:context\.modules|nodes)\"?[\s=:]*+\["
    r"|^[^#\n]{0,2000}?\bfilter[.-]graph[\w.]*+\"?[\s=:]*+[{\[]"
)
_AUDACITY = (
    r"^[ \t]*+(?:filter ?curve|graphic ?eq|equalization)[ \t]*+:\s*+\w++[ \t]*+="
    r"|<equalizationeffect"
)
# The first pattern that matches picks the reader. Words that only one format uses come first.
_SIGNS = (
    (r"^[ \t]*+(?:\[\[?[ \t\"']*+stages?[ \t\"']*+\]|stage[ \t]*+=)", "toml.reader"),
    (_PIPEWIRE, "pipewire.reader"),
    (r"\A(?>(?:\s++|//.*+)*)\{", "json_reader"),
    (r"^[ \t]*+(?:(?:graphiceq|ddc|tone|convolver)_enable|master_postgain)\b", "jamesdsp.reader"),
    (r"^[ \t]*+SR_\d{4,6}[ \t]*+:", "jamesdsp.vdc"),
    (_AUDACITY, "audacity"),
    (r"^[ \t]*+\[[ \t]*+frequencies\d*+[ \t]*+\]", "peace"),
    (r"^[\"']?pipeline[\"']?[ \t]*+:", "camilladsp.reader"),
    (r"^[ \t]*+filter[ \t\d]*+:[ \t]*+(?:on|off)\b", "apo.reader"),
    (r"^(?:filters|devices|mixers)[ \t]*+:[ \t]*+(?:[#{&].*)?$", "camilladsp.reader"),
    (r"^[ \t]++type:[ \t]*+biquad", "camilladsp.reader"),
    (r"^[ \t]*+\[s[io]e\]\[\w++#\d", "easyeffects.rc"),
)
# These patterns also match formats that we do not read, so they are tried later.
_WEAK_SIGNS = (
    (r"^[ \t]*+version[ \t]*+=", "toml.reader"),
    (r"^[ \t\"]*+(?:biquad[^=\n]{0,12})?[ab][012][ \t]*+=", "minidsp.reader"),
    (rew_table.HEADER.pattern, "rew_table"),
)
# Other text is read as Equalizer APO, or as a curve if it has rows of numbers and no such command.
_APO = re.compile(r"(?im)^[ \t]*+(?:filter[ \d]*+|graphiceq|convolution|include|copy|channel) *+:")
_ROW = re.compile(r"(?im)^[ \t\"|,]*+[-+]?\.?\d(?>(?:[^a-z#/\n]|k?hz|db|[ek])*)(?:[^\d\n]*+$|#|//)")
_PREAMP = re.compile(r"(?im)^[ \t]*+preamp[ \t]*+:")


def read_preset(path: Path, options: ReadOptions, encoding: str | None = None) -> Chain:
    reading = Reading(path, options)
    with reading.at(None):
        if impulse.is_audio(path):
            impulse.read(path, reading)
        else:
            _read_text(PresetFile.read(path, encoding=encoding), reading)
    return Chain(
        reading.stages,
        name=reading.name,
        description=reading.description,
        notices=reading.notices(),
    )


def _read_text(source: PresetFile, reading: Reading) -> None:
    reader = _reader(source)
    # A reader is imported only when it is needed, so that YAML is not loaded for other formats.
    read = importlib.import_module(f"rtdsp.formats.{reader}").read
    if reader == "toml.reader":
        read(source, reading)
    elif len(source.data) > MAX_FOREIGN_BYTES:
        raise Fault(f"this is over the limit of {MAX_FOREIGN_BYTES >> 20} MB for its format")
    else:
        read(source.as_typed(), reading)
        _check_outcome(reading)


def _reader(source: PresetFile) -> str:
    text = replace(source, text=source.text[:_EXAMINED_CHARACTERS]).as_typed().text
    unread.refuse_containers(source.data, text)
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise Fault("this has a zero byte, so it is neither text nor an impulse response", line)
    if reader := _by_signs(_SIGNS, text):
        return reader
    has_commands = _APO.search(text)
    if not has_commands:
        unread.refuse_other_formats(text)
    if reader := _by_signs(_WEAK_SIGNS, text):
        if reader != "toml.reader" and (stray := _PREAMP.search(text)):
            line = text.count("\n", 0, stray.start()) + 1
            raise Fault("this format has no Preamp; remove it, and add a gain stage", line)
        return reader
    if source.path.suffix.lower() == ".toml":
        return "toml.reader"
    return "curve_table" if not has_commands and len(_ROW.findall(text)) > 1 else "apo.reader"


def _by_signs(signs: tuple[tuple[str, str], ...], text: str) -> str | None:
    flags = re.IGNORECASE | re.MULTILINE
    return next((reader for pattern, reader in signs if re.search(pattern, text, flags)), None)


def _check_outcome(reading: Reading) -> None:
    reading.refuse_unsupported()
    if not reading.stages:
        if reading.unsupported:
            raise Fault("no filter is left once what rtdsp cannot reproduce is skipped")
        if notices := reading.notices():
            raise Fault(f"found no filters that apply\n{notices[-1]}")
        raise Fault("found no filters; 'rtdsp presets --help' lists the formats that rtdsp reads")
    if not any(stage.enabled for stage in reading.stages):
        reading.notice("every filter is switched off")
