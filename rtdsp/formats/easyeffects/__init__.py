"""Presets of EasyEffects, and of PulseEffects before it.

Every text file is shown to `is_rc`, so the readers themselves are imported late.
"""

import re
from typing import TYPE_CHECKING

from rtdsp.formats.common.reading import PresetFile, Reading

if TYPE_CHECKING:
    from rtdsp.formats.common.nodes import Node

_RC_GROUP = re.compile(r"(?im)^[ \t]*+\[s[io]e\]\[\w++#\d")


def is_rc(text: str) -> bool:
    """Whether this is one of the files in which EasyEffects 8 keeps its present settings."""
    return bool(_RC_GROUP.search(text))


def read_rc(source: PresetFile, reading: Reading) -> None:
    from rtdsp.formats.easyeffects.rc import as_preset

    read_tree(as_preset(source, reading), reading)


def read_tree(root: "Node", reading: Reading) -> None:
    from rtdsp.formats.easyeffects.preset import read_preset

    read_preset(root, reading)
