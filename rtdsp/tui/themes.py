"""The two themes, and the colours that drawn widgets take from any theme."""

import dataclasses
import functools
from dataclasses import dataclass
from typing import Any, Self

from textual.app import App
from textual.color import Color
from textual.theme import BUILTIN_THEMES, Theme

DARK = Theme(
    name="rtdsp-dark",
    primary="#38b6d8",
    secondary="#c792ea",
    accent="#ffb627",
    success="#4fd68a",
    warning="#f5d547",
    error="#ff5c66",
    foreground="#dbe2ec",
    background="#0d1117",
    surface="#161c26",
    panel="#222b39",
    variables={"block-cursor-foreground": "#0d1117", "block-cursor-text-style": "none"},
)
LIGHT = Theme(
    name="rtdsp-light",
    primary="#0f7fa6",
    secondary="#8440c4",
    accent="#c24e00",
    success="#1c8f4e",
    warning="#b58500",
    error="#d0263a",
    foreground="#1d2530",
    background="#fcfcfa",
    surface="#eff1f3",
    panel="#dde2e8",
    dark=False,
    variables={"block-cursor-foreground": "#ffffff", "block-cursor-text-style": "none"},
)
# This theme is for NO_COLOR. It uses only the terminal's own foreground and background.
COLORLESS = dataclasses.replace(
    BUILTIN_THEMES["ansi-dark"],
    name="rtdsp-colorless",
    variables=BUILTIN_THEMES["ansi-dark"].variables
    | {"block-cursor-text-style": "bold underline", "block-cursor-blurred-text-style": "underline"},
)


@dataclass(frozen=True)
class Palette:
    """Colours as 0xRRGGBB. A `plain` palette has none, and shapes must tell things apart."""

    plain: bool
    background: int
    text: int
    primary: int
    secondary: int
    accent: int
    good: int
    warning: int
    bad: int

    @classmethod
    def of(cls, app: App[Any]) -> Self:
        names = "background foreground primary secondary accent success warning error"
        colors = (Color.parse(app.theme_variables[name]) for name in names.split())
        plain = app.no_color or app.current_theme.ansi
        return cls(plain, *(color.r << 16 | color.g << 8 | color.b for color in colors))

    def faded(self, color: int, strength: float) -> int:
        """Blends `color` over the background, with an opacity of `strength` from 0 to 1."""
        return _blend(self.background, color, strength)

    @functools.cached_property
    def muted(self) -> int:
        return self.faded(self.text, 0.62)

    @functools.cached_property
    def faint(self) -> int:
        return self.faded(self.text, 0.22)


@functools.lru_cache(maxsize=1024)
def _blend(background: int, color: int, strength: float) -> int:
    parts = zip(background.to_bytes(3), color.to_bytes(3), strict=True)
    return int.from_bytes(round(under + strength * (over - under)) for under, over in parts)
