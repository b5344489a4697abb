"""A login entry for systemd: a user unit, quoted by systemd.syntax(7) and systemd.service(5)."""

import os
import re
from pathlib import Path

from rtdsp.autostart.entry import LoginEntry

_UNIT = """\
# Written by 'rtdsp autostart add', and removed by 'rtdsp autostart remove'.
# {stamp}

[Unit]
Description=rtdsp audio equalizer ({name})
After=pipewire.service pipewire-pulse.service wireplumber.service pulseaudio.service
StartLimitIntervalSec=120
StartLimitBurst=5

[Service]
{environment}ExecStart={command}
Restart=on-failure
RestartSec=2
# Its other processes end by themselves, once they have faded out and cleaned up.
KillMode=process

[Install]
WantedBy=default.target
"""


def path(name: str) -> Path:
    config = Path(os.environ.get("XDG_CONFIG_HOME", ""))
    config = config if config.is_absolute() else Path.home() / ".config"
    return config / "systemd" / "user" / f"rtdsp-{name}.service"


def content(entry: LoginEntry) -> bytes:
    words = entry.command
    # systemd accepts these characters in an argument, but not in the program's own path.
    if re.search(r"""["'\\$\0-\x1f\x7f]""", words[0]):
        words = ["/bin/sh", "-c", 'exec "$0" "$@"', *words]
    settings = (_quoted(f"{key}={value}") for key, value in entry.environment.items())
    return _UNIT.format(
        stamp=entry.stamp,
        name=entry.name,
        environment="".join(f"Environment={setting}\n" for setting in settings),
        command=" ".join(_quoted(word.replace("$", "$$")) for word in words),
    ).encode()


def links(path: Path) -> list[Path]:
    """Returns the link that `systemctl --user enable` would make."""
    return [path.parent / "default.target.wants" / path.name]


def start_now(path: Path) -> str:
    return f"systemctl --user daemon-reload && systemctl --user restart {path.name}"


def _quoted(text: str) -> str:
    text = re.sub(r'["\\]', r"\\\g<0>", text).replace("%", "%%")
    return '"' + "".join(c if c.isprintable() else _as_bytes(c) for c in text) + '"'


def _as_bytes(character: str) -> str:
    return "".join(f"\\x{byte:02x}" for byte in os.fsencode(character))
