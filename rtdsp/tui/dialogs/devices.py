from typing import ClassVar

from textual import on
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.content import Content
from textual.widgets import OptionList

from rtdsp.errors import Error
from rtdsp.live.devices import NULL, Device, Direction
from rtdsp.live.supervision import audio_process
from rtdsp.text import plain
from rtdsp.tui.dialogs.dialog import Dialog
from rtdsp.tui.model.desk import Desk
from rtdsp.tui.widgets.rows import Rows


class _DeviceList(Rows):
    """Lists inputs or outputs. None stands for the file or demo that plays in place of an input."""

    def __init__(self, direction: Direction) -> None:
        super().__init__()
        self.border_title = direction.capitalize()
        self._direction = direction
        self._devices: list[Device | None] = []

    @property
    def chosen(self) -> Device | None:
        return self._devices[self.highlighted or 0]

    def offer(self, present: list[Device], current: Device | None) -> None:
        usable = [device for device in (*present, NULL) if device.channels(self._direction)]
        # Indexes change as devices come and go, so a label is what tells them apart.
        same = next((d for d in usable if current and d.label == current.label), current)
        self._devices = [*usable] if same in usable else [same, *usable]
        entries = [self._entry(device, device is same) for device in self._devices]
        self.show(entries, self._devices, self._devices.index(same))

    def _entry(self, device: Device | None, current: bool) -> Content:
        if device is None:
            name, about = "What is playing", ""
        elif device == NULL:
            name, about = device.name, "silence" if self._direction == "input" else "nowhere"
        else:
            name, about = device.title, f"{device.channels(self._direction)} ch, {device.host_api}"
        return Content.assemble("● " if current else "  ", plain(name), "  ", (plain(about), "dim"))


class Devices(Dialog[None]):
    HEADING = "Devices"
    KEYS = "←→ side · Enter switch · r rescan · Escape close"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("left,right", "app.focus_next", show=False),
        Binding("r", "scan", "Rescan", show=False),
    ]

    def __init__(self, desk: Desk) -> None:
        super().__init__()
        self._desk = desk
        self._sides = _DeviceList("input"), _DeviceList("output")
        self._busy = False

    def contents(self) -> ComposeResult:
        yield Horizontal(*self._sides)
        yield self._note

    def on_mount(self) -> None:
        self._offer([])
        self.action_scan()

    def action_scan(self) -> None:
        def scan() -> None:
            try:
                self.call_later(self._offer, audio_process.list_devices())
            except Error as error:
                self.call_later(self._refused, error)

        if self._begin("Looking for devices…"):
            self._desk.spawn(scan)

    @on(OptionList.OptionSelected)
    def _switch(self) -> None:
        source, target = (side.chosen for side in self._sides)

        def switch() -> None:
            try:
                self._desk.session.switch(source, target)
            except Error as error:
                if not self.call_later(self._refused, error):
                    raise
            else:
                self.call_later(self.action_answer)

        if self._begin("Switching…"):
            self._desk.spawn(switch)

    def _begin(self, doing: str) -> bool:
        if self._busy:
            return False
        self._busy = True
        self._note.say(doing)
        return True

    def _offer(self, present: list[Device]) -> None:
        info, self._busy = self._desk.session.info, False
        for side, current in zip(self._sides, (info.input, info.output), strict=True):
            side.offer(present, current)
        self._note.say("Wear headphones: a microphone beside its speakers howls.")

    def _refused(self, error: Error) -> None:
        self._busy = False
        self.finish(error)
