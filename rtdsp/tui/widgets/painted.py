"""The base of the widgets that draw themselves."""

from textual.geometry import Region
from textual.strip import Strip
from textual.widget import Widget

from rtdsp.tui.canvas import Canvas, Row
from rtdsp.tui.row_strip import RowStrip
from rtdsp.tui.themes import Palette


class Painted(Widget):
    """It takes no border or padding, and only the rows that have changed go to the terminal."""

    ALLOW_SELECT = False
    SMALLEST = (1, 1)  # in less room than this, it stays blank

    def __init__(self) -> None:
        super().__init__()
        self._rows: list[Row] = []
        self._row_strips: list[Strip] = []
        self._backdrop: Canvas | None = None

    def paint_backdrop(self, canvas: Canvas) -> None:
        """What stays from frame to frame, until `forget_backdrop`."""

    def paint(self, canvas: Canvas) -> None:
        raise NotImplementedError

    def on_mount(self) -> None:
        self.app.theme_changed_signal.subscribe(self, lambda theme: self.on_resize())

    def on_resize(self) -> None:
        self.forget_backdrop()
        self.redraw()

    def forget_backdrop(self) -> None:
        self._backdrop = None

    @property
    def is_stale(self) -> bool:
        return self._backdrop is None

    def redraw(self) -> None:
        width, height = self._backdrop.size if self._backdrop else self.size
        if not (width and height):
            return
        fits = width >= self.SMALLEST[0] and height >= self.SMALLEST[1]
        if self._backdrop is None:
            self._backdrop = Canvas(width, height, Palette.of(self.app))
            if fits:
                self.paint_backdrop(self._backdrop)
        canvas = self._backdrop.copy()
        if fits:
            self.paint(canvas)
        was, self._rows = self._rows, canvas.rows()
        self._row_strips = list(map(RowStrip, self._rows))
        changed = [y for y, row in enumerate(self._rows) if y >= len(was) or row != was[y]]
        if changed:
            self.refresh(Region(0, changed[0], width, changed[-1] - changed[0] + 1))

    def render_lines(self, crop: Region) -> list[Strip]:
        """Textual's own styling pass would change nothing, at a quarter of the UI's whole cost."""
        if self._backdrop is None or self._backdrop.size != self.size:
            self.on_resize()
        strips = self._row_strips[crop.y : crop.bottom]
        if self._backdrop and crop.width == self._backdrop.width:
            return strips
        return [strip.crop(crop.x, crop.right) for strip in strips]
