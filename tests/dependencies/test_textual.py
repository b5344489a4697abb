"""What rtdsp/tui/textual_internals.py and the stylesheet need of Textual, name by name."""

import asyncio
import contextlib
import functools
import importlib
import inspect
import io
import pkgutil
import re
import sys

import pytest
from textual.app import App
from textual.command import CommandPalette
from textual.dom import DOMNode
from textual.widgets import Input, OptionList

from tests.support import ROOT

SOURCES = {path: path.read_text("utf-8") for path in (ROOT / "rtdsp/tui").rglob("*.py")}
STYLESHEET = (ROOT / "rtdsp/tui/app.tcss").read_text("utf-8")


@pytest.fixture
def internals():
    """It is imported late, so that a name which has gone fails its tests and not the collection."""
    return importlib.import_module("rtdsp.tui.textual_internals")


def drive(app, steps):
    async def run():
        async with app.run_test() as pilot:
            await steps(pilot)

    asyncio.run(run())


def test_handle_exception_gets_what_a_handler_raises(internals):
    assert list(inspect.signature(App._handle_exception).parameters) == ["self", "error"]
    error = RuntimeError("from a handler")

    class Failing(internals.QuietlyFailingApp):
        def on_ready(self):
            self.call_later(self.exit)
            raise error

    asyncio.run((app := Failing()).run_async(headless=True))
    assert app.failure is error


def test_command_list_is_what_the_palette_composes_at_its_top_level(internals):
    """`CommandMenu` can replace only a widget that `compose` itself yields."""
    yielded = []

    class Palette(CommandPalette):
        def compose(self):
            for widget in super().compose():
                yielded.append(type(widget))
                yield widget

    async def steps(pilot):
        await pilot.app.push_screen(Palette())

    drive(App(), steps)
    assert yielded.count(internals.CommandList) == 1
    assert issubclass(internals.CommandList, OptionList)


def test_meta_option_is_the_index_of_the_clicked_row(internals):
    clicked = []

    class Listing(App):
        def compose(self):
            yield OptionList("a", "b", "c", compact=True)

        def on_click(self, click):
            clicked.append(internals.clicked_row(click))

    drive(Listing(), lambda pilot: pilot.click(OptionList, offset=(0, 2)))
    assert clicked == [2]


@pytest.mark.skipif(sys.platform == "win32", reason="there Textual draws on standard output")
def test_dunder_stderr_is_what_the_driver_draws_on(internals, monkeypatch):
    monkeypatch.setattr("signal.signal", lambda *_: None)  # The driver would take over Ctrl-Z.

    async def make_driver():
        app = App()
        return app.driver_class(app)

    with contextlib.ExitStack() as stack:
        internals.draw_on(terminal := io.StringIO(), stack)
        assert asyncio.run(make_driver())._file is terminal
    assert sys.__stderr__ is not terminal


def test_the_stylesheet_names_only_documented_component_classes():
    used = set(re.findall(r"\.([\w-]*--[\w-]+|-[a-z][\w-]*)", STYLESHEET))
    assert used and used <= {*Input.COMPONENT_CLASSES, *OptionList.COMPONENT_CLASSES}


def test_no_other_module_imports_a_private_name():
    for path, text in SOURCES.items():
        imported = " ".join(re.findall(r"(?m)^\s*(?:from|import) textual.*", text))
        if path.name != "textual_internals.py":
            assert not re.search(r"[ .]_|CommandList", imported), path


def test_none_of_our_private_names_is_also_textuals():
    """One that both use overrides or overwrites the other, as a new release may do unannounced."""
    shared = set()
    for module in pkgutil.walk_packages([str(ROOT / "rtdsp/tui")], "rtdsp.tui."):
        for cls in vars(importlib.import_module(module.name)).values():
            if inspect.isclass(cls) and cls.__module__ == module.name and issubclass(cls, DOMNode):
                bases = [base for base in cls.__mro__ if base.__module__.startswith("textual")]
                theirs = set().union(*map(private_names, bases))
                shared |= {f"{cls.__name__}.{name}" for name in private_names(cls) & theirs}
    assert shared == {"QuietlyFailingApp._handle_exception"}


@functools.cache
def private_names(cls):
    return set(re.findall(r"(?:self\.|\n    (?:async )?def )(_[a-z]\w*)", inspect.getsource(cls)))
