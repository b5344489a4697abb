"""Textual ignores a selector that names no class, so a rename could drop a style in silence."""

import re

from textual.dom import DOMNode

import rtdsp.tui.app  # noqa: F401 (it imports every widget)
from tests.support import ROOT


def descendants(cls):
    return {cls.__name__}.union(*map(descendants, cls.__subclasses__()))


def test_every_type_selector_names_a_widget():
    stylesheet = (ROOT / "rtdsp/tui/app.tcss").read_text("utf-8")
    selectors = re.findall(r"(?m)^(.*)\{", re.sub(r"(?s)/\*.*?\*/", "", stylesheet))
    names = set(re.findall(r"(?<![\w#.-])_?[A-Z]\w*", " ".join(selectors)))
    assert "TopBar" in names
    assert names - descendants(DOMNode) == set()
