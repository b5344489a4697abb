"""Audio devices, and finding one from what a person typed."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

from rtdsp.chain.channels import MAX_CHANNELS
from rtdsp.errors import DeviceError
from rtdsp.rates import DEFAULT_RATE
from rtdsp.text import plain, quoted

Direction: TypeAlias = Literal["input", "output"]

WASAPI = "Windows WASAPI"


@dataclass(frozen=True)
class Device:
    """An audio device. Its index changes as devices come and go; its name and host API do not."""

    index: int | None
    name: str
    host_api: str
    inputs: int
    outputs: int
    rate: int
    default_input: bool = False
    default_output: bool = False
    # Only a sound server's devices have the next three.
    id: str = ""  # the server's own name for it
    monitor: bool = False  # whether it is an input that records an output
    speakers: tuple[str, ...] = ()  # its channels' names, where they are the usual ones
    twin: str = ""  # such as "2 of 3", among devices of one name

    @property
    def title(self) -> str:
        return f"{self.name} ({self.twin})" if self.twin else self.name

    @property
    def label(self) -> str:
        """Text that chooses this device and no other."""
        return f"{self.title} [{self.host_api}]" if self.host_api else self.title

    @property
    def is_jack(self) -> bool:
        return self.host_api.startswith("JACK")

    @property
    def means_default(self) -> bool:
        """Whether it is one of ALSA's names for whichever device the sound server has chosen."""
        return self.host_api == "ALSA" and self.name in ("pipewire", "pulse", "default")

    def channels(self, direction: Direction) -> int:
        return self.inputs if direction == "input" else self.outputs


NULL = Device(None, "null", "", MAX_CHANNELS, MAX_CHANNELS, DEFAULT_RATE)


@dataclass(frozen=True)
class VirtualDevice:
    """A device that rtdsp adds to a sound server: the equalizer's sink, or the microphone."""

    name: str
    title: str
    is_sink: bool
    positions: tuple[str, ...]  # its channel layout, in PulseAudio's names
    owner: int  # the process id of its guardian
    linked_volume: bool = False  # Its volume is passed to the real output, and not applied here.


@dataclass(frozen=True)
class Program:
    """A program that plays sound under --system."""

    name: str
    excluded: bool
    playing: bool = True
    binary: str = ""  # the name of its executable, by which it is known too

    def answers_to(self, text: str) -> bool:
        return text.casefold() in (self.name.casefold(), self.binary.casefold() or None)


DeviceChoice: TypeAlias = Device | str | int | None


def is_null(choice: DeviceChoice) -> bool:
    return choice == NULL or (isinstance(choice, str) and choice.strip().lower() == NULL.name)


def with_twins_numbered(devices: Sequence[Device]) -> list[Device]:
    """Numbers devices of one name. With the count in each label, none can pass for a lost twin."""
    numbered = []
    for device in devices:
        twins = [
            other
            for other in devices
            if _unnumbered(other.label) == _unnumbered(device.label)
            and ((other.inputs and device.inputs) or (other.outputs and device.outputs))
        ]
        twin = f"{twins.index(device) + 1} of {len(twins)}" if len(twins) > 1 else ""
        numbered.append(replace(device, twin=twin))
    return numbered


def default_device(devices: Sequence[Device], direction: Direction) -> Device | None:
    return next((device for device in devices if getattr(device, f"default_{direction}")), None)


def find_device(devices: Sequence[Device], choice: DeviceChoice, direction: Direction) -> Device:
    if is_null(choice):
        return NULL
    if choice is None:
        if device := default_device(devices, direction):
            return device
        other = ", or --play a file" if direction == "input" else ""
        raise DeviceError(
            f"there is no {direction} device; connect one, use --{direction} null{other}"
        )
    usable = [device for device in devices if device.channels(direction)]
    found = _matches(usable, choice)
    if len(found) == 1:
        return found[0]
    wanted = quoted(choice.label if isinstance(choice, Device) else choice)
    if found:
        raise DeviceError(f"{wanted} could be any of these {direction}s:\n{_listed(found)}")
    present = f"there are:\n{_listed([*usable, NULL])}" if usable else "there is only 'null'"
    raise DeviceError(f"no {direction} device matches {wanted}; {present}")


def _matches(devices: Sequence[Device], choice: Device | str | int) -> list[Device]:
    """Tries ever looser ways to match `choice`, and returns the first devices found."""
    if isinstance(choice, Device) and choice.id:
        return [device for device in devices if device.id == choice.id]
    if isinstance(choice, Device):
        choice = choice.label
    elif str(choice).strip().isdecimal():
        return [device for device in devices if device.index == int(choice)]
    text = str(choice).strip().casefold()
    candidates = [[d for d in devices if text in (d.label.casefold(), d.id.casefold() or None)]]
    if text.endswith("]"):
        # While an ALSA card stays plugged in, its number tells it from its twins.
        alone = re.sub(r"(\(hw:[\d,]+\)) \(\d+ of \d+\)", r"\1", text)
        candidates.append([d for d in devices if replace(d, twin="").label.casefold() == alone])
        # ALSA numbers a card anew when it is plugged in again.
        candidates.append([d for d in devices if _unnumbered(d.label) == _unnumbered(text)])
    else:
        candidates += [
            [d for d in devices if d.name.casefold() == text],
            [d for d in devices if text in d.title.casefold()],
            [d for d in devices if all(word in d.label.casefold() for word in text.split())],
        ]
    found: list[Device] = next(filter(None, candidates), [])
    # A card is listed by ALSA too, and an output's name is also in that of its monitor.
    return [device for device in found if device.id and not device.monitor] or found


def _unnumbered(label: str) -> str:
    return re.sub(r"hw:\d+", "hw", label.casefold())


def _listed(devices: Sequence[Device]) -> str:
    return "\n".join(f"  {'-' if d.index is None else d.index}  {plain(d.label)}" for d in devices)
