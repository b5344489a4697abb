"""Which real device is wanted, while ours is the desktop's default and so cannot say."""

import time
from collections.abc import Mapping
from typing import NamedTuple

from rtdsp.live.sound_server.state import Endpoint

_SCREENS = ("hdmi", "displayport")
_TOGETHER_SECONDS = 2.0


class _Departure(NamedTuple):
    when: float
    rank: int  # its place among the wanted devices at that time


class DeviceHistory:
    """The latest device that was chosen or plugged in, of those that are there."""

    def __init__(self) -> None:
        self._wanted: list[str] = []
        self._present: dict[str, int] | None = None  # the server's index of each
        self._left: dict[str, _Departure] = {}
        self._default = ""

    def choose(self, name: str) -> None:
        self._wanted = [*(other for other in self._wanted if other != name), name]

    def update(self, devices: Mapping[str, Endpoint], default: str) -> Endpoint | None:
        """`devices` are the real ones. The default leaves ours only when someone chooses."""
        present = {name: device for name, device in devices.items() if device.plugged}
        if self._present is not None:
            # A new index means that a device has gone and returned between two looks.
            stayed = {n: d for n, d in present.items() if self._present.get(n) == d.index}
            for name in self._present.keys() - stayed.keys():
                rank = self._wanted.index(name) if name in self._wanted else -1
                self._left[name] = _Departure(time.monotonic(), rank)
            for name in sorted(present.keys() - stayed.keys()):
                if self._takes_over(present[name], self.best(stayed)):
                    self.choose(name)
                stayed[name] = present[name]
        if default != self._default and default in devices:
            self.choose(default)
        self._present, self._default = {n: d.index for n, d in present.items()}, default
        return self.best(present or devices)

    def best(self, devices: Mapping[str, Endpoint]) -> Endpoint | None:
        wanted = (devices[name] for name in reversed(self._wanted) if name in devices)
        return next(wanted, None) or max(devices.values(), key=_priority, default=None)

    def _takes_over(self, new: Endpoint, present: Endpoint | None) -> bool:
        """A screen that wakes is no plug pushed in, and nor is another program's virtual device."""
        if _is_screen(new) or (present and present.hardware and not new.hardware):
            return False
        # Devices that left together, as in a suspend, keep their order however they come back.
        one, other = self._left.get(new.name), self._left.get(present.name if present else "")
        together = one and other and abs(one.when - other.when) < _TOGETHER_SECONDS
        return not (one and other and together and one.rank < other.rank)


def _priority(device: Endpoint) -> tuple[bool, bool, int, int]:
    priority = device.properties.get("priority.session", "")
    number = int(priority) if priority.isdecimal() else 0
    return device.hardware, not _is_screen(device), number, device.index


def _is_screen(device: Endpoint) -> bool:
    return any(word in f"{device.name} {device.port}".lower() for word in _SCREENS)
