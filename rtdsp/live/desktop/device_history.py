"""Decides which real device to use. The server cannot, since our virtual one is its default."""

import time
from collections.abc import Mapping
from typing import NamedTuple

from rtdsp.live.sound_server.state import Endpoint

_DISPLAY_WORDS = ("hdmi", "displayport")
_SIMULTANEOUS_SECONDS = 2.0


class _Removal(NamedTuple):
    when: float
    rank: int  # the device's place in the order of preference at that time


class DeviceHistory:
    """Prefers, among the devices that are present, the one last chosen or plugged in."""

    def __init__(self) -> None:
        self._preferred: list[str] = []
        self._present: dict[str, int] | None = None  # the server's index of each
        self._removals: dict[str, _Removal] = {}
        self._default = ""

    def choose(self, name: str) -> None:
        self._preferred = [*(other for other in self._preferred if other != name), name]

    def update(self, devices: Mapping[str, Endpoint], default: str) -> Endpoint | None:
        """Returns the best of the real `devices`. A new `default` among them is a user's choice."""
        present = {name: device for name, device in devices.items() if device.plugged}
        if self._present is not None:
            # A new index means that a device has gone and returned between two updates.
            stayed = {n: d for n, d in present.items() if self._present.get(n) == d.index}
            for name in self._present.keys() - stayed.keys():
                rank = self._preferred.index(name) if name in self._preferred else -1
                self._removals[name] = _Removal(time.monotonic(), rank)
            for name in sorted(present.keys() - stayed.keys()):
                if self._takes_over(present[name], self.best(stayed)):
                    self.choose(name)
                stayed[name] = present[name]
        if default != self._default and default in devices:
            self.choose(default)
        self._present, self._default = {n: d.index for n, d in present.items()}, default
        return self.best(present or devices)

    def best(self, devices: Mapping[str, Endpoint]) -> Endpoint | None:
        wanted = (devices[name] for name in reversed(self._preferred) if name in devices)
        return next(wanted, None) or max(devices.values(), key=_priority, default=None)

    def _takes_over(self, new: Endpoint, present: Endpoint | None) -> bool:
        """Whether to switch to `new`. A display never wins, nor software over hardware."""
        if _is_display(new) or (present and present.hardware and not new.hardware):
            return False
        # Devices that left together, as in a suspend, keep their order however they come back.
        one, other = self._removals.get(new.name), present and self._removals.get(present.name)
        together = one and other and abs(one.when - other.when) < _SIMULTANEOUS_SECONDS
        return not (one and other and together and one.rank < other.rank)


def _priority(device: Endpoint) -> tuple[bool, bool, int, int]:
    priority = device.properties.get("priority.session", "")
    number = int(priority) if priority.isdecimal() else 0
    return device.hardware, not _is_display(device), number, device.index


def _is_display(device: Endpoint) -> bool:
    return any(word in f"{device.name} {device.port}".lower() for word in _DISPLAY_WORDS)
