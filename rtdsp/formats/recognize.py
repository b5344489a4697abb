"""Tells a preset's format from its content, and has it read."""

import importlib
import re
from pathlib import Path

from rtdsp.chain.chain import Chain
from rtdsp.formats.reading import Fault, Options, Reading, Source

_AUDIO = re.compile(rb"(?s)(?:RIFF|RF64)....WAVE|FORM....AIF|fLaC")
# The first that matches names the reader. Words that only one format uses come first.
_SIGNS = (
    (r"\A(?:\s++|//.*+)*+\{", "json_reader"),
    (r"^[ \t]*+(?:\[\[?[ \t\"']*+stages?[ \t\"']*+\]|stage[ \t]*+=)", "native.reader"),
    (r"^[ \t]*+\[[ \t]*+frequencies\d*+[ \t]*+\]", "peace"),
    (r"^[\"']?pipeline[\"']?[ \t]*+:", "camilladsp.reader"),
    (r"^[ \t]*+filter[ \t\d]*+:[ \t]*+(?:on|off)\b", "apo.reader"),
    (r"^(?:filters|devices|mixers)[ \t]*+:[ \t]*+(?:[#{&].*)?$", "camilladsp.reader"),
    (r"^[ \t]*+version[ \t]*+=", "native.reader"),
    (r"^[ \t\"]*+(?:biquad[^=\n]{0,12})?[ab][012][ \t]*+=", "minidsp.reader"),
    (r"^(?!#)(?=.{0,300}\btype\b)(?=.{0,300}\bfrequency *+\(k?hz\))", "rew_table"),
)
_PREAMP = re.compile(r"(?im)^[ \t]*+preamp[ \t]*+:")


def read_preset(path: Path, options: Options) -> Chain:
    reading = Reading(path, options)
    with reading.at(None):
        source = Source.read(path)
        typed = source.as_typed()
        reader = _reader(typed)
        native = reader == "native.reader"
        # Each reader is imported only when needed, and YAML with it.
        importlib.import_module(f"rtdsp.formats.{reader}").read(
            source if native else typed, reading
        )
        if not native:
            _check_outcome(reading)
    return Chain(
        reading.stages,
        name=reading.name,
        description=reading.description,
        notices=reading.notices(),
    )


def _reader(source: Source) -> str:
    if _AUDIO.match(source.data):
        return "impulse.reader"
    if "\0" in source.text:
        line = source.text.count("\n", 0, source.text.index("\0")) + 1
        raise Fault("this has a zero byte, so it is neither text nor an impulse response", line)
    for pattern, reader in _SIGNS:
        if re.search(pattern, source.text, re.IGNORECASE | re.MULTILINE):
            if reader in ("minidsp.reader", "rew_table") and (stray := _PREAMP.search(source.text)):
                line = source.text.count("\n", 0, stray.start()) + 1
                raise Fault("this format has no Preamp; remove it, and add a gain stage", line)
            return reader
    return "native.reader" if source.path.suffix.lower() == ".toml" else "apo.reader"


def _check_outcome(reading: Reading) -> None:
    reading.refuse_unsupported()
    if not reading.stages:
        if reading.unsupported:
            raise Fault("no filter is left once what rtdsp cannot reproduce is skipped")
        if notices := reading.notices():
            raise Fault(f"found no filters that apply\n{notices[-1]}")
        raise Fault(
            "found no filters; rtdsp reads its own TOML, Equalizer APO, AutoEq, Room EQ Wizard, "
            "Peace, miniDSP, CamillaDSP and EasyEffects"
        )
    if not any(stage.enabled for stage in reading.stages):
        reading.notice("every filter is switched off")
