"""Tells a preset's format from its content, and has it read."""

from pathlib import Path

from rtdsp.chain.chain import Chain
from rtdsp.formats.native import reader
from rtdsp.formats.reading import Options, Reading, Source


def read_preset(path: Path, options: Options) -> Chain:
    reading = Reading(path, options)
    with reading.at(None):
        reader.read(Source.read(path), reading)
    return reading.chain()
