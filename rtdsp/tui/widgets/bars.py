"""The main screen's bars: the preset and its switches, the stream's status, and the main keys."""

import functools

from textual import events
from textual.app import ComposeResult
from textual.containers import Horizontal
from textual.content import Content
from textual.style import Style
from textual.widgets import Static

from rtdsp.live.desktop.virtual import EQUALIZER
from rtdsp.live.interfaces import SessionLike
from rtdsp.text import counted, plain
from rtdsp.tui.keys import ALL_COMMANDS
from rtdsp.tui.model.state import Setting
from rtdsp.tui.stale_clicks import ClickGuard
from rtdsp.tui.widgets.label import Label

_STATUS_SECONDS = 0.5
_USUAL_KEYS = [
    (command.key, command.footer, command.action) for command in ALL_COMMANDS if command.footer
]
_TYPING_KEYS = [("Esc", "Back", "back"), ("F1", "Help", "help"), ("^c", "Quit", "app.quit")]
_PALETTE_KEY = "^p", "More", "app.command_palette"


class Lamp(Static):
    """A switch's indicator. Its first letter is its key, and a click does what the key does."""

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


class Status(Label):
    def __init__(self, session: SessionLike) -> None:
        super().__init__()
        self._session = session
        self._earlier = session.stats
        self._load = 0.0

    def on_mount(self) -> None:
        self.set_interval(_STATUS_SECONDS, self._measure)

    def on_resize(self) -> None:
        self._show()

    def _measure(self) -> None:
        earlier, now = self._earlier, self._session.stats
        seconds = now.seconds - earlier.seconds
        self._load = (now.busy_seconds - earlier.busy_seconds) / seconds if seconds > 0 else 0.0
        self._earlier = now
        self._show()

    def _show(self) -> None:
        session, dropouts = self._session, self._earlier.dropouts
        info, gap = session.info, "   " if self.size.width >= 100 else "  "
        figures = [
            Content(f"{info.rate / 1000:g} kHz"),
            Content(f"block {info.block}"),
            Content(f"{info.latency_ms:.1f} ms"),
            Content(f"DSP {self._load:.1%}"),
            Content.styled(counted(dropouts, "dropout"), "bold $warning" if dropouts else ""),
        ]
        if info.asleep:
            waker = "records" if session.request.desktop == "microphone" else "plays"
            figures = [Content(f"asleep until something {waker}")]
        if session.state != "running":
            figures = [Content.styled(" NO SOUND: waiting for the device ", "bold reverse $error")]
        if session.recording:
            figures.insert(0, Content.styled("● REC", "bold $error"))
        right = Content(gap).join(figures)
        room = max(self.size.width - right.cell_length - len(gap), 5)
        self.say(Content.assemble(self._route(room), gap, right))

    def _route(self, room: int) -> Content:
        """Fits the input's and the output's names into `room` cells, cutting the longer first."""
        info, play = self._session.info, self._session.request.play
        names = info.input.name if info.input else getattr(play, "name", "demo"), info.output.name
        if info.input and info.input.id == f"{EQUALIZER}.monitor":
            names = "This computer", names[1]
        source, target = (Content(plain(name)) for name in names)
        shared = room - len(" → ")
        source = source.truncate(max(shared - target.cell_length, shared // 2), ellipsis=True)
        target = target.truncate(shared - source.cell_length, ellipsis=True)
        return (
            Content.assemble(source, " → ", target).stylize("$foreground").truncate(room, pad=True)
        )


class KeyBar(Label):
    """The main keys. Textual's footer is rebuilt at each move of the focus, which slows a form."""

    def __init__(self) -> None:
        super().__init__()
        self._clicks, self._typing = ClickGuard(), False

    def on_mount(self) -> None:
        self.auto_links = False

    def show(self, typing: bool) -> None:
        """While the user is `typing`, letters go to the text field, so other keys are shown."""
        if typing != self._typing:
            self._typing = typing
            self._clicks.note_change()
        self.say(_key_line(typing))
        self._clicks.note_drawing()

    def on_click(self, event: events.Click) -> None:
        if self._clicks.is_stale(event):
            event.prevent_default().stop()


@functools.cache
def _key_line(typing: bool) -> Content:
    return Content("  ").join(
        Content.assemble((key, "bold $accent"), f" {title}").stylize(
            Style.from_meta({"@click": action if "." in action else f"screen.{action}"})
        )
        for key, title, action in (*(_TYPING_KEYS if typing else _USUAL_KEYS), _PALETTE_KEY)
    )
