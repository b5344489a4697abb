"""Reads EasyEffects 8's equalizerrc, by turning it into the preset that EasyEffects would save.

The file holds only what differs from the defaults, and it stores choices as numbers.
"""

import re
from collections import defaultdict

from rtdsp.formats.common.nodes import Node
from rtdsp.formats.common.reading import Fault, PresetFile, Reading
from rtdsp.formats.easyeffects.bands import MODES, TYPES
from rtdsp.formats.easyeffects.equalizer import PHASE_MODES
from rtdsp.formats.easyeffects.preset import read_preset
from rtdsp.text import quoted

_GROUP = re.compile(r"(?i)\[s([io])e\]\[(\w+)#(\d{1,3})(?:#(left|right))?\]")
_BAND_KEY = re.compile(r"band(\d{1,2})-?(\D+)")
_BANDS = 32
# The default frequencies are evenly spaced on a log scale, apart from their rounding.
_HZ = """22.4 27.8 34.51 42.82 53.14 65.95 81.83 101.55 126 156.38 194.06 240.81 298.834 370.834
460.182 571.057 708.647 879.387 1091.26 1354.19 1680.47 2085.35 2587.79 3211.29 3985.01 4945.15
6136.63 7615.17 9449.96 11726.8 14552.2 18058.4"""
_BAND_CHOICES = {"type": list(TYPES), "mode": list(MODES), "slope": ["x1", "x2", "x3", "x4"]}
_CHOICES = {"mode": list(PHASE_MODES)}

_Keys = dict[str, Node]


def read(source: PresetFile, reading: Reading) -> None:
    equalizers: dict[tuple[str, str], dict[str, _Keys]] = defaultdict(lambda: defaultdict(dict))
    keys: _Keys | None = None
    for number, line in source.lines():
        if group := _GROUP.fullmatch(line):
            side, plugin, instance, channel = (part.lower() for part in group.groups(""))
            if plugin != "equalizer":
                raise Fault(
                    f"these are the settings of EasyEffects' {group[2]}; of its own files rtdsp "
                    "reads only equalizerrc, so save a preset in EasyEffects and give that",
                    number,
                )
            keys = equalizers["output" if side == "o" else "input", instance][channel]
        elif line.startswith(("#", ";")):
            continue
        elif keys is None and not line.startswith("["):
            with reading.at(number):
                reading.pass_over(line)
        elif keys is None or "=" not in line:
            raise Fault(f"{quoted(line)} is neither an equalizer's group nor key=value", number)
        else:
            name, _, value = (part.strip() for part in line.partition("="))
            key = re.sub(r"(?<=[a-z])(?=[A-Z])", "-", name).lower()
            keys[key] = Node(value.strip('"'), number, quoted(name))
    sides: dict[str, _Keys] = defaultdict(dict)
    for (side, instance), groups in sorted(equalizers.items()):
        sides[side][f"equalizer#{instance}"] = _equalizer(groups)
    if "output" not in sides:
        reading.notice("the output's equalizer has no settings, so the microphone's is read")
    if len(sides.get("output") or sides["input"]) > 1:
        reading.notice("read every equalizer in it, though EasyEffects may not be using them all")
    read_preset(Node({name: _side(plugins) for name, plugins in sides.items()}, 1), reading)


def _side(plugins: _Keys) -> Node:
    return Node({**plugins, "plugins_order": Node([Node(name, 1) for name in plugins], 1)}, 1)


def _equalizer(groups: dict[str, _Keys]) -> Node:
    line = min((node.line for keys in groups.values() for node in keys.values()), default=1)
    own = {key: _spelt(node, _CHOICES.get(key)) for key, node in groups[""].items()}
    return Node(own | {name: _channel(groups[name], line) for name in ("left", "right")}, line)


def _channel(keys: _Keys, line: int) -> Node:
    defaults = ({"type": "Bell", "frequency": hz, "gain": "0", "q": "4.36"} for hz in _HZ.split())
    bands = [{key: Node(text, line) for key, text in each.items()} for each in defaults]
    for key, node in keys.items():
        found = _BAND_KEY.fullmatch(key)
        if not found or int(found[1]) >= _BANDS:
            raise Fault(f"{node.name} is not a setting of bands 0 to {_BANDS - 1}", node.line)
        bands[int(found[1])][found[2]] = _spelt(node, _BAND_CHOICES.get(found[2]))
    lines = (max(node.line for node in band.values()) for band in bands)
    return Node({f"band{n}": Node(bands[n], line) for n, line in enumerate(lines)}, line)


def _spelt(node: Node, choices: list[str] | None) -> Node:
    if choices is None or not node.text().isdecimal():
        return node
    return Node(choices[node.integer(0, len(choices) - 1)], node.line, node.name)
