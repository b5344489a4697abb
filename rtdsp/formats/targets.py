"""The formats that rtdsp writes."""

from dataclasses import dataclass
from pathlib import Path

from rtdsp.errors import UsageError
from rtdsp.text import quoted, suggestion


@dataclass(frozen=True)
class Target:
    title: str
    writer: str  # its module
    suffixes: tuple[str, ...]


TARGETS = {
    "toml": Target("an rtdsp preset", "native.writer", (".toml",)),
    "apo": Target("Equalizer APO", "apo.writer", (".txt",)),
    "camilladsp": Target("CamillaDSP", "camilladsp.writer", (".yml", ".yaml")),
    "minidsp": Target("a miniDSP list", "minidsp.writer", ()),
    "pipewire": Target("PipeWire's filter-chain", "pipewire", (".conf",)),
    "wav": Target("an impulse response", "impulse.writer", (".wav",)),
}


def target_for(path: Path, name: str | None) -> str:
    if name is None:
        for each, target in TARGETS.items():
            if path.suffix.lower() in target.suffixes:
                return each
        raise UsageError(
            f"the name {quoted(path.name)} does not tell the format; "
            f"give --to with one of {', '.join(TARGETS)}"
        )
    if name.lower() not in TARGETS:
        raise UsageError(f"{quoted(name)} is not a format; {suggestion(name, TARGETS)}")
    return name.lower()
