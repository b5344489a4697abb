"""JSON is EasyEffects' format, but CamillaDSP takes it too."""

from rtdsp.formats import easyeffects
from rtdsp.formats.camilladsp import reader as camilladsp
from rtdsp.formats.common.nodes import parse_json
from rtdsp.formats.common.reading import PresetFile, Reading


def read(source: PresetFile, reading: Reading) -> None:
    root = parse_json(source.text)
    is_camilladsp = any(map(root.get, ("pipeline", "devices", "filters")))
    (camilladsp if is_camilladsp else easyeffects).read_tree(root, reading)
