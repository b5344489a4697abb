"""Draws a picture with matplotlib, and saves it as a PNG, SVG or PDF file."""

import textwrap
import warnings
from pathlib import Path

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import NullFormatter

from rtdsp.atomic import replacing
from rtdsp.errors import Error
from rtdsp.plots.model import Picture, Subplot, Trace
from rtdsp.text import quoted

# Okabe and Ito's colors, which stay distinct with any kind of color blindness.
_COLORS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#444444", "#b8ac00")
_WIDTH, _ROW_HEIGHT = 12.0, 3.2  # inches
_MOST_LABELS = 8


def save(picture: Picture, path: Path) -> None:
    """Writes `picture` in the format that the path's extension names."""
    with matplotlib.rc_context(), warnings.catch_warnings():
        _set_style()
        # A preset's name may be in a script that the font lacks; the curves are still right.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = draw(picture)
        try:
            with replacing(path) as draft:
                figure.savefig(draft, format=path.suffix[1:].lower(), dpi=130)
        except OSError as error:
            raise Error(f"cannot write {quoted(path, 200)}: {error.strerror or error}") from None


def draw(picture: Picture) -> Figure:
    rows = picture.rows(3)
    heights = [1.25 if all(panel.wide or panel.square for panel in row) else 1.0 for row in rows]
    size = _WIDTH, 0.5 + _ROW_HEIGHT * max(sum(heights), 1.6)
    figure = Figure(size, layout=ConstrainedLayoutEngine(h_pad=0.09, w_pad=0.1))
    # Matplotlib's own wrapping would read a name with dollar signs as a formula.
    title = textwrap.fill(picture.title, 110)
    figure.suptitle(title, fontsize=12, fontweight="bold", parse_math=False)
    grid = figure.add_gridspec(len(rows), 6, height_ratios=heights, hspace=0.04, wspace=0.04)
    for number, row in enumerate(rows):
        span = 6 // len(row)
        for column, panel in enumerate(row):
            axes = figure.add_subplot(grid[number, column * span : (column + 1) * span])
            _draw_panel(axes, panel, most_ticks={2: 7, 3: 11, 6: 20}[span])
    return figure


def _set_style() -> None:
    matplotlib.rcdefaults()
    matplotlib.rc("font", size=9.5)
    matplotlib.rc("axes", edgecolor="#999999", axisbelow=True, titlesize=10.5, titleweight="bold")
    matplotlib.rc("xtick", color="#999999", labelcolor="#222222")
    matplotlib.rc("ytick", color="#999999", labelcolor="#222222")
    matplotlib.rc("legend", frameon=False, borderpad=0, borderaxespad=0.4, handlelength=1.3)
    matplotlib.rc("legend", handletextpad=0.4, columnspacing=1)


def _draw_panel(axes: Axes, panel: Subplot, most_ticks: int) -> None:
    axes.set_title(panel.title, loc="left", parse_math=False)
    if panel.x.log:
        axes.set_xscale("log")
        axes.xaxis.set_minor_formatter(NullFormatter())
        axes.grid(which="minor", color="#f0f0f0")
    for ruler, axis, most in ((axes.xaxis, panel.x, most_ticks), (axes.yaxis, panel.y, 9)):
        ticks = axis.ticks(5 if panel.square else most)
        ruler.set_ticks(list(ticks), [label.replace("-", "−") for label in ticks.values()])
        ruler.set_label_text(axis.unit)
    axes.grid(color="#dddddd")
    axes.axhline(0, color="#aaaaaa", linewidth=0.8, zorder=1)
    for region in panel.forbidden:
        left = max(region.left, panel.x.low)
        if left < region.right:
            sides, label = [left, region.right], "outside the specification"
            axes.fill_between(
                sides, region.bottom, region.top, fc="#d55e0022", ec="#d55e0099", label=label
            )
    for trace in panel.traces:
        _draw_trace(axes, trace)
    for x, y, text in panel.notes:
        axes.annotate(text, (x, y), (5, 5), textcoords="offset points", fontsize=8.5)
    axes.set(xlim=(panel.x.low, panel.x.high), ylim=(panel.y.low, panel.y.high))
    if panel.square:
        axes.set_aspect("equal", adjustable="box")
    _draw_legend(axes, panel)


def _draw_legend(axes: Axes, panel: Subplot) -> None:
    """Draws a panel's own legend inside it, and a shared one above, where it hides no curve."""
    handles, labels = axes.get_legend_handles_labels()
    entries = dict(list(dict(zip(labels, handles, strict=True)).items())[:_MOST_LABELS])
    if entries and panel.legend:
        axes.legend(entries.values(), entries, loc="upper left")
    elif entries and (panel.wide or "measured" in entries or axes is axes.figure.axes[0]):
        legend = axes.legend(
            entries.values(),
            entries,
            loc="lower right",
            bbox_to_anchor=(1, 1),
            ncols=4 + 4 * panel.wide,
        )
        legend.set_in_layout(False)


def _draw_trace(axes: Axes, trace: Trace) -> None:
    color = "#888888" if trace.style == "guide" else _COLORS[trace.color % len(_COLORS)]
    marker = {"dots": "o", "stems": "o", "zeros": "o", "poles": "x"}.get(trace.style)
    if trace.style == "stems":
        axes.vlines(trace.x, 0, trace.y, color=color, linewidth=1)
    axes.plot(
        trace.x,
        trace.y,
        label=trace.label,
        color=color,
        linestyle="none" if marker else "-",
        linewidth=1.6 if trace.style == "line" else 0.9,
        marker=marker,
        markersize=7 if trace.style in ("poles", "zeros") and len(trace.x) <= 32 else 4,
        markeredgewidth=1.3,
        markerfacecolor="none" if trace.style == "zeros" else color,
    )
