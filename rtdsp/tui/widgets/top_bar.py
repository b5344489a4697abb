"""The preset's name, and a lamp for each switch."""

from textual.app import ComposeResult
from textual.containers import Horizontal
from textual.content import Content
from textual.widgets import Static

from rtdsp.text import plain
from rtdsp.tui.model.state import Setting
from rtdsp.tui.widgets.label import Label


class Lamp(Static):
    """Its first letter is its key, and a click does the same."""

    ALLOW_SELECT = False

    def __init__(self, text: str, action: str, hint: str) -> None:
        super().__init__(Content(f" {text} ").stylize("underline", 1, 2), id=action)
        self.tooltip = hint

    async def on_click(self) -> None:
        await self.run_action(f"screen.{self.id}")


class TopBar(Horizontal):
    def __init__(self) -> None:
        super().__init__()
        self._title, self._sides = Label(id="title"), Lamp("A", "compare", "Switch between A and B")
        self._on_b: bool | None = None
        self._lamps = [
            Lamp("Bypass", "bypass", "Hear the input as it is"),
            Lamp("Mute", "mute", "Silence the output"),
            Lamp("Exact", "exact", "Make the response pass through every slider"),
            Lamp("Loudness", "match", "Match the loudness of A, B and bypass"),
            Lamp("Headroom", "headroom", "Turn down by the curve's peak"),
            Lamp("Feedback", "anti_feedback", "Notch out a howl as it starts"),
        ]

    def compose(self) -> ComposeResult:
        yield Label(" rtdsp ", id="brand")
        yield self._title
        yield self._sides
        yield from self._lamps

    def show(self, setting: Setting, on_b: bool, lit: dict[str, bool]) -> None:
        mark = ("* " if setting.edited else "", "$accent")
        self._title.say(Content.assemble(mark, plain(setting.origin.title[:200])))
        if on_b != self._on_b:
            self._on_b = on_b
            looks = ("", "bold reverse $primary")
            self._sides.update(Content.assemble((" A ", looks[not on_b]), (" B ", looks[on_b])))
        for lamp in self._lamps:
            if lamp.has_class("lit") != lit[lamp.id or ""]:
                lamp.toggle_class("lit")
