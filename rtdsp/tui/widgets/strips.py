"""Lays out and draws the band strips."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

from rtdsp.chain.bands import EqBand
from rtdsp.chain.channels import CHANNELS
from rtdsp.tui.canvas import BOLD, REVERSE, Canvas
from rtdsp.tui.model.notes import brief_hz, hz_and_note, spell_hz

# The first row spells out the chosen band, and the second has the numbers.
ROWS = {"type": 2, "freq": 3, "gain": 4, "q": 5}
_HEAD_ROW = 1
_UNITS = {"freq": "Hz", "gain": "dB", "q": "Q"}
_UNIT_WIDTH = 3
_NARROWEST, _ROOMY, _WIDEST = 7, 10, 14  # in cells for each strip, with its gap
_SHORT_TYPES = {
    **{"lowshelf": "lshelf", "highshelf": "hshelf", "lowpass": "lopass", "highpass": "hipass"},
    **{"bandpass": "bpass", "bandstop": "bstop", "allpass": "apass"},
}


@dataclass(frozen=True)
class StripLayout:
    """Strip 0 is the preamp. Bands that do not fit scroll, and `first` is the leftmost."""

    width: int
    bands: int
    first: int

    @functools.cached_property
    def shown(self) -> int:
        return min(self.bands, (self.width - _UNIT_WIDTH) // _NARROWEST - 1)

    @functools.cached_property
    def pitch(self) -> int:
        return min((self.width - _UNIT_WIDTH) // (self.shown + 1), _WIDEST)

    @functools.cached_property
    def visible(self) -> list[int]:
        return [0, *range(self.first, self.first + self.shown)]

    def left(self, strip: int) -> int:
        return _UNIT_WIDTH + self.pitch * (strip and strip - self.first + 1)

    def strip_at(self, x: int) -> int | None:
        """Returns the strip at column `x`. A scroll arrow stands for the band beyond it."""
        for arrow_x, (_, beyond) in self.arrows.items():
            if x == arrow_x:
                return beyond
        return next((n for n in self.visible if 0 <= x - self.left(n) < self.pitch), None)

    @functools.cached_property
    def arrows(self) -> dict[int, tuple[str, int]]:
        after = self.first + self.shown
        ends = ("◀", self.first, self.first - 1), ("▶", after, after)
        return {
            self.left(strip) - 1: (glyph, beyond)
            for glyph, strip, beyond in ends
            if 0 < beyond <= self.bands
        }


@dataclass(frozen=True)
class Strips:
    bands: Sequence[EqBand]
    preamp_db: float
    chosen: int
    rate: float

    @property
    def chosen_band(self) -> EqBand | None:
        return self.bands[self.chosen - 1] if self.chosen else None

    def paint(self, canvas: Canvas, layout: StripLayout, typed: dict[str, str]) -> None:
        """Draws the strips. `typed` is text to show in place of the chosen strip's values."""
        palette = canvas.palette
        canvas.write(_UNIT_WIDTH, 0, self._summary(), palette.accent, BOLD)
        for key, unit in _UNITS.items():
            canvas.write(0, ROWS[key], unit.rjust(_UNIT_WIDTH - 1), palette.muted)
        for strip in layout.visible:
            self._paint_strip(canvas, layout, strip, typed if strip == self.chosen else {})
        for x, (glyph, _) in layout.arrows.items():
            canvas.write(x, ROWS["freq"], glyph, palette.text)
        if not self.bands:
            words = "No bands yet. Press i, or double-click on the graph."
            canvas.write(layout.left(1) + 1, ROWS["freq"], words, palette.muted)

    def _paint_strip(
        self, canvas: Canvas, layout: StripLayout, strip: int, typed: dict[str, str]
    ) -> None:
        palette, left, width = canvas.palette, layout.left(strip), layout.pitch - 1
        chosen = strip == self.chosen
        head, values, on = "preamp", {"gain": _db(self.preamp_db)}, True
        if strip:
            band = self.bands[strip - 1]
            on, values = band.stage.enabled, self._values(band, roomy=layout.pitch >= _ROOMY)
            head = f"{strip} {_channels(band) if on else 'off'}".strip()
        tint = (palette.accent, 0.16) if chosen else (palette.text, 0.06)
        canvas.paper[_HEAD_ROW:, left : left + width] = palette.faded(*tint)
        ink = palette.text if on else palette.faded(palette.text, 0.45)
        if chosen:
            canvas.write(left, _HEAD_ROW, _cell(head, width), palette.accent, BOLD | REVERSE)
        else:
            canvas.paper[_HEAD_ROW, left : left + width] = palette.faded(palette.text, 0.16)
            canvas.write(left, _HEAD_ROW, _cell(head, width), ink, BOLD * on)
        for key, text in values.items():
            quiet = key == "type" and on and not chosen
            canvas.write(
                left, ROWS[key], _cell(text, width), palette.muted if quiet else ink, BOLD * chosen
            )
        for key, text in typed.items():
            canvas.write(left, ROWS[key], _cell(f"{text}_", width), palette.text, REVERSE)

    def _values(self, band: EqBand, roomy: bool) -> dict[str, str]:
        name, q = band.stage.type, band.q(self.rate)
        return {
            "type": name if roomy else _SHORT_TYPES.get(name, name),
            "freq": hz_and_note(band.freq) if roomy else brief_hz(band.freq),
            "gain": f"{6 * band.order}/oct" if band.order else _db(band.gain),
            "q": "·" if q is None else _q(q),
        }

    def _summary(self) -> str:
        if not (band := self.chosen_band):
            return f"preamp   {_db(self.preamp_db)} dB"
        stage, q, family = band.stage, band.q(self.rate), getattr(band.stage, "family", "")
        parts = (
            f"{self.chosen}/{len(self.bands)} {stage.type}",
            spell_hz(band.freq),
            band.gain is not None and f"{_db(band.gain)} dB",
            band.order and f"{6 * band.order} dB/oct",
            q and f"Q {_q(q)}",
            family != "butterworth" and family,
            getattr(stage, "matched", False) and "matched",
            stage.channels and f"on {_channels(band)}",
            not stage.enabled and "off",
        )
        return "   ".join(part for part in parts if isinstance(part, str) and part)


def _channels(band: EqBand) -> str:
    return CHANNELS.spell(tuple(band.stage.channels or ()))


def _db(db: float | None) -> str:
    return "·" if db is None else f"{db:+.1f}" if round(db, 1) else "0.0"


def _q(q: float) -> str:
    return f"{q:.{2 if q < 9.995 else 1 if q < 99.95 else 0}f}"


def _cell(text: str, width: int) -> str:
    return f"{text:^{width}}" if len(text) <= width else text[: width - 1] + "…"
