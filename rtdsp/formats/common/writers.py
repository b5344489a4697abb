"""The formats that rtdsp writes."""

from dataclasses import dataclass
from pathlib import Path

from rtdsp.errors import UsageError
from rtdsp.text import quoted, suggestion


@dataclass(frozen=True)
class Writer:
    title: str
    module: str
    suffixes: tuple[str, ...]


WRITERS = {
    "toml": Writer("an rtdsp preset", "toml.writer", (".toml",)),
    "apo": Writer("Equalizer APO", "apo.writer", (".txt",)),
    "camilladsp": Writer("CamillaDSP", "camilladsp.writer", (".yml", ".yaml")),
    "minidsp": Writer("a miniDSP list", "minidsp.writer", ()),
    "pipewire": Writer("PipeWire's filter-chain", "pipewire.writer", (".conf",)),
    "wav": Writer("an impulse response", "impulse.writer", (".wav",)),
}


def writer_for(path: Path, name: str | None) -> str:
    if name is None:
        for each, writer in WRITERS.items():
            if path.suffix.lower() in writer.suffixes:
                return each
        raise UsageError(
            f"the name {quoted(path.name)} does not tell the format; "
            f"give --to with one of {', '.join(WRITERS)}"
        )
    if str(name).lower() not in WRITERS:
        raise UsageError(f"{quoted(name)} is not a format; {suggestion(str(name), WRITERS)}")
    return name.lower()
