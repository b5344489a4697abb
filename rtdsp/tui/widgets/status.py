"""The status line: devices, rate, block, latency, DSP load and dropouts."""

from textual.content import Content

from rtdsp.live.desktop.virtual import EQUALIZER
from rtdsp.live.interfaces import SessionLike
from rtdsp.text import counted, plain
from rtdsp.tui.widgets.label import Label

_EVERY_SECONDS = 0.5


class Status(Label):
    def __init__(self, session: SessionLike) -> None:
        super().__init__()
        self._session = session
        self._earlier = session.stats
        self._load = 0.0

    def on_mount(self) -> None:
        self.set_interval(_EVERY_SECONDS, self._measure)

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
        """Two names in `room` cells; the longer gives way first."""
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
