"""Level meters for the input and the output, gain reduction meters, and the output's loudness."""

import bisect
import itertools
import math

import numpy as np

from rtdsp.chain.metered import Metered
from rtdsp.chain.steps.limiter import LimiterStep
from rtdsp.live.metering.gain_reduction import GainReductionMeters
from rtdsp.live.metering.peak_meters import PeakMeter, PeakMeters
from rtdsp.tui.canvas import BOLD, EIGHTHS, REVERSE, Canvas, bar_eighths
from rtdsp.tui.widgets.painted import Painted

_SCALE_WIDTH = 4
# The top of the range gets more room, as on a mixing desk. Gain reduction uses the same scale.
_MARKS_DB, _MARK_HEIGHTS = (-60, -36, -24, -12, -6, 0), (0, 0.2, 0.4, 0.65, 0.82, 1)
_LOUD_DB, _HOT_DB = -12, -3
# Each has the width of the in, out and lim meters, and the most columns for all other reductions.
_NARROW, _WIDE = (5, 20), (7, 32)
_STAGE_PITCH = 5
_SHORT_NAMES = {
    "compressor": "comp",
    "deesser": "ess",
    "dynamic": "dyn",
    "multiband": "band",
    "follower": "foll",
    "calf-deesser": "ess",
    "autogain": "auto",
}


class MeterPanel(Painted):
    """The first row has the readings; the last two have the names and the loudness."""

    SMALLEST = (19, 6)

    def __init__(self) -> None:
        super().__init__()
        self._meters, self._reductions = PeakMeters(1, 1), GainReductionMeters()
        self._lufs: tuple[float, ...] = ()
        self._pitch = _NARROW[0]
        self._stages: list[Metered] = []

    def show(
        self, meters: PeakMeters, reductions: GainReductionMeters, lufs: tuple[float, ...]
    ) -> None:
        """Redraws the meters. `lufs` is (momentary, short-term, integrated), or is empty."""
        pitch, room = _WIDE if self.screen.has_class("wide") else _NARROW
        stages = _fitting(reductions.stages, room)
        if (meters, pitch, stages) != (self._meters, self._pitch, self._stages):
            self._meters, self._pitch, self._stages = meters, pitch, stages
            self.styles.width = _SCALE_WIDTH + 3 * pitch + sum(map(_pitch_of, stages))
            self.forget_backdrop()
        self._reductions, self._lufs = reductions, lufs
        self.redraw()

    def paint_backdrop(self, canvas: Canvas) -> None:
        palette, rows = canvas.palette, canvas.height - 3
        for db in (-36, -6, -24, -12, -60, 0):  # If two marks share a row, the later one wins.
            canvas.write(0, _row_of(db, rows), f"{db:3}", palette.muted)
        self._width = self._pitch - 2
        # From left to right: in, out, each stage in the chain's order, and the limiters.
        pitches = [self._pitch, self._pitch, *map(_pitch_of, self._stages), self._pitch]
        lefts = itertools.accumulate(pitches, initial=_SCALE_WIDTH)
        self._middles = [left + pitch // 2 for left, pitch in zip(lefts, pitches, strict=False)]
        kinds = [each.stage.type for each in self._stages]
        names = ["in", "out", *(_SHORT_NAMES.get(kind, kind) for kind in kinds), "lim"]
        for middle, name in zip(self._middles, names, strict=True):
            canvas.center(middle, rows + 1, name, palette.muted)
        # For each column of the panel, the channels that it shows.
        self._columns: list[list[PeakMeter]] = [
            [] for _ in range(max(canvas.width, 2 * self._pitch + 4))
        ]
        sides = self._meters.input, self._meters.output
        for middle, meters in zip(self._middles, sides, strict=False):
            left = middle - self._width // 2
            self._columns[left : left + self._width] = _by_column(meters, self._width)
        well = palette.faded(palette.text, 0.07)
        canvas.paper[1:-2, [x for x, shown in enumerate(self._columns) if shown]] = well
        for middle, width in zip(
            self._middles[2:], [*map(_width_of, self._stages), 3], strict=True
        ):
            canvas.paper[1:-2, middle - width // 2 : middle - width // 2 + width] = well
        canvas.ink[1:-2, _SCALE_WIDTH:] = palette.good
        canvas.ink[1 : _row_of(_LOUD_DB, rows), _SCALE_WIDTH:] = palette.warning
        canvas.ink[1 : max(_row_of(_HOT_DB, rows), 2), _SCALE_WIDTH:] = palette.bad

    def paint(self, canvas: Canvas) -> None:
        rows, columns = canvas.height - 3, self._columns[_SCALE_WIDTH:]
        heights = [_height(max(m.level for m in shown)) if shown else 0 for shown in columns]
        glyphs = canvas.glyphs[1:-2, _SCALE_WIDTH:]
        glyphs[:] = EIGHTHS[bar_eighths(np.array(heights), rows)]
        for x, shown in enumerate(columns):
            if shown and (held := max(meter.held for meter in shown)) > _MARKS_DB[0]:
                y = _row_of(held, rows) - 1
                if glyphs[y, x] == EIGHTHS[0]:
                    glyphs[y, x] = ord("─")
        self._paint_reading(canvas, self._middles[0], self._meters.input)
        self._paint_reading(canvas, self._middles[1], self._meters.output)
        for middle, stage in zip(self._middles[2:], self._stages, strict=False):
            bands = self._reductions.now[stage.slots].tolist()
            bars = np.repeat(bands, _width_of(stage) // len(bands)).tolist()
            _paint_reduction(canvas, middle, bars, max(bands), canvas.palette.secondary)
        limiters = self._meters.reduction
        bars = [limiters.level] * 3
        _paint_reduction(canvas, self._middles[-1], bars, limiters.held, canvas.palette.accent)
        if self._lufs:
            _paint_loudness(canvas, self._lufs)

    def _paint_reading(self, canvas: Canvas, x: int, meters: list[PeakMeter]) -> None:
        if any(meter.clipped for meter in meters):
            canvas.center(x, 0, "CLIP", canvas.palette.bad, BOLD | REVERSE)
        else:
            db = max(meter.held for meter in meters)
            text = "-∞" if db < -99 else f"{db:z.1f}" if self._width >= 5 else f"{db:z.0f}"
            canvas.center(x, 0, text, canvas.palette.text)


def _width_of(stage: Metered) -> int:
    """Returns the width of a stage's bar, which its bands share."""
    bands = len(stage.step.curves)
    return {1: 3, 2: 4}.get(bands, bands)


def _pitch_of(stage: Metered) -> int:
    return max(_STAGE_PITCH, _width_of(stage) + 1)


def _fitting(stages: list[Metered], room: int) -> list[Metered]:
    """Returns the first stages that fit in `room`, apart from limiters, which share `lim`."""
    own = [each for each in stages if not isinstance(each.step, LimiterStep)]
    ends = itertools.accumulate(map(_pitch_of, own))
    return [each for each, end in zip(own, ends, strict=True) if end <= room]


def _paint_reduction(canvas: Canvas, x: int, bars: list[float], reading: float, ink: int) -> None:
    """Draws gain reduction as bars that hang from the top, each one column wide."""
    rows = canvas.height - 3
    for column, db in enumerate(bars, x - len(bars) // 2):
        halves = math.ceil(2 * rows * (1 - _height(-round(db, 1))))
        for y, glyph in enumerate("█" * (halves // 2) + "▀" * (halves % 2), 1):
            canvas.write(column, y, glyph, ink)
    text = f"{-reading:z.1f}" if reading < 9.95 else f"{-reading:.0f}"
    canvas.center(x, 0, text, ink if reading >= 0.05 else canvas.palette.muted)


def _paint_loudness(canvas: Canvas, readings: tuple[float, ...]) -> None:
    """Writes the momentary (M), short-term (S) and integrated (I) loudness; if narrow, not M."""
    palette, y = canvas.palette, canvas.height - 1
    figures = dict(zip("MSI", readings, strict=True))
    roomy = canvas.width >= 30
    if canvas.width < 25:
        del figures["M"]
    pitch = 8 if roomy else 7
    x = canvas.width - pitch * len(figures) - len("LUFS") - roomy
    for letter, lufs in figures.items():
        canvas.write(x, y, letter, palette.muted)
        canvas.write(x + 1 + roomy, y, f"{lufs:5.1f}" if lufs > -99 else "   -∞", palette.text)
        x += pitch
    canvas.write(x, y, "LUFS", palette.muted)


def _height(db: float) -> float:
    """Maps a level to its height on the scale, from 0 to 1."""
    if not _MARKS_DB[0] < db < _MARKS_DB[-1]:
        return float(db >= _MARKS_DB[-1])
    upper = bisect.bisect(_MARKS_DB, db)
    share = (db - _MARKS_DB[upper - 1]) / (_MARKS_DB[upper] - _MARKS_DB[upper - 1])
    return share * _MARK_HEIGHTS[upper] + (1 - share) * _MARK_HEIGHTS[upper - 1]


def _row_of(db: float, rows: int) -> int:
    return min(1 + math.floor((1 - _height(db)) * rows), rows)


def _by_column(meters: list[PeakMeter], width: int) -> list[list[PeakMeter]]:
    """Assigns channels to columns. Stereo gets a gap, and too many channels share columns."""
    if len(meters) == 2:
        return [meters[:1]] * (width // 2) + [[]] * (width % 2) + [meters[1:]] * (width // 2)
    starts = [column * len(meters) // width for column in range(width + 1)]
    return [meters[start : max(end, start + 1)] for start, end in itertools.pairwise(starts)]
