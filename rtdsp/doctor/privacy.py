"""Removes from a text whatever would tell whose computer it comes from."""

import contextlib
import getpass
import os
import platform
import re
import sys

_IDENTIFIERS = (
    (r"(?i)(?<![0-9a-z])[0-9a-f]{2}(?:[:_-][0-9a-f]{2}){5}(?![0-9a-z])", "<address>"),
    (r"[\w.-]+@[\w.:-]+", "<address>"),  # a sound server's tunnel to another computer
    (r"(?<![^\W_])(?=(?:[A-Za-z]*\d){5})[A-Za-z\d]{8,}", "<serial>"),
    (r"\w+(?=['’]s\b)", "<name>"),  # Phones and headphones are named like "Ann's phone".
)


def anonymous(text: str) -> str:
    home = os.path.expanduser("~")  # noqa: PTH111, since Path.home() raises where there is none
    if len(home) > 1:
        text = re.sub(re.escape(home) + r"(?![\w.-])", "~", text, flags=re.IGNORECASE)
    for pattern, placeholder in _IDENTIFIERS:
        text = re.sub(pattern, placeholder, text)
    names = "|".join(map(re.escape, sorted(_names(), key=len, reverse=True)))
    return re.sub(rf"(?i)(?<![^\W_])(?:{names})(?![^\W_])", "<name>", text) if names else text


def _names() -> set[str]:
    """Returns the names of the computer and of its user."""
    names = [platform.node(), platform.node().partition(".")[0]]
    with contextlib.suppress(OSError, KeyError, ImportError):
        names.append(getpass.getuser())
        if sys.platform != "win32":
            import pwd

            account = pwd.getpwuid(os.getuid())
            names += [account.pw_name, *re.findall(r"\w{3,}", account.pw_gecos.partition(",")[0])]
    return set(filter(None, names))
