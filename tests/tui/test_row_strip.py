"""A row's short cut to the terminal, read back by Rich."""

import numpy as np
import pytest
from rich.console import Console
from rich.text import Text
from textual.strip import Strip

from rtdsp.tui.widgets.painted import RowStrip


def cells(ansi):
    text = Text.from_ansi(ansi)
    return [(glyph, text.get_style_at_offset(Console(), x)) for x, glyph in enumerate(text.plain)]


@pytest.mark.parametrize("plain", [0, 1 << 50])
def test_it_looks_as_textuals_own_strip_would(plain):
    random, console = np.random.default_rng(0), Console(color_system="truecolor")
    colors = plain or random.integers(0, 1 << 48, 20)
    row = "ab█⠒ " * 8, (random.integers(0, 4, 20) << 48 | colors).repeat(2).tobytes()
    expected = cells(Strip(list(RowStrip(row))).render(console))
    assert len(set(expected)) > 10
    assert cells(RowStrip(row).render(console)) == expected
    assert cells(RowStrip(row).crop(3, 30).render(console)) == expected[3:30]
    assert cells(RowStrip(row).divide([7, 40])[1].render(console)) == expected[7:]
