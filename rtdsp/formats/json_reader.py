"""Reads a JSON preset. JSON is EasyEffects' format, but CamillaDSP accepts it too."""

from rtdsp.formats.camilladsp import reader as camilladsp
from rtdsp.formats.common.nodes import parse_json
from rtdsp.formats.common.reading import PresetFile, Reading


def read(source: PresetFile, reading: Reading) -> None:
    root = parse_json(source.text)
    if any(map(root.get, ("pipeline", "devices", "filters"))):
        camilladsp.read_tree(root, reading)
    else:
        from rtdsp.formats.easyeffects.preset import read_preset

        read_preset(root, reading)
