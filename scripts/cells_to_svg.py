"""Draws rows of terminal cells as an SVG that looks the same whatever fonts its viewer has.

Blocks, lines and braille become shapes, as they do in a good terminal; only text stays text.
"""

import collections
from html import escape

from rich.cells import cell_len
from rich.style import Style

WIDTH, HEIGHT, MARGIN = 9, 18, 12
# Left, top, width and height, in cells.
_BLOCKS = {glyph: (0, 1 - n / 8, 1, n / 8) for n, glyph in enumerate("▁▂▃▄▅▆▇█", 1)} | {
    "▀": (0, 0, 1, 0.5),
    "▌": (0, 0, 0.5, 1),
    "▏": (0, 0, 0.125, 1),
    "─": (0, 0.5 - 0.5 / HEIGHT, 1, 1 / HEIGHT),
    "│": (0.5 - 0.5 / WIDTH, 0, 1 / WIDTH, 1),
    "┃": (0.5 - 1.5 / WIDTH, 0, 3 / WIDTH, 1),
}
_DOTTED = {"┈": ((0.17, 0.5), (0.5, 0.5), (0.83, 0.5)), "┊": ((0.5, 0.17), (0.5, 0.5), (0.5, 0.83))}
_BRAILLE_DOTS = ((0, 0), (0, 1), (0, 2), (1, 0), (1, 1), (1, 2), (0, 3), (1, 3))


def to_svg(lines, background, foreground):
    """`lines` are lists of Rich segments; the colours are for cells that have none."""
    paper, ink, dots, texts = (collections.defaultdict(list) for _ in range(4))
    for y, line in enumerate(lines):
        x = 0
        for text, own_style, _ in line:
            style = own_style or Style()
            front, back = _hex(style.color, foreground), _hex(style.bgcolor, background)
            if style.reverse:
                front, back = back, front
            if back != background:
                paper[back].append(_box(x, y, cell_len(text), 1))
            for glyph in text:
                if style.underline:
                    ink[front].append(_box(x, y + 0.85, 1, 1 / HEIGHT))
                if glyph in _BLOCKS:
                    left, top, *size = _BLOCKS[glyph]
                    ink[front].append(_box(x + left, y + top, *size))
                elif glyph in _DOTTED:
                    dots[front, 1.2] += [_dot(x + dx, y + dy) for dx, dy in _DOTTED[glyph]]
                elif "⠀" <= glyph <= "⣿":
                    dots[front, 3.2] += [
                        _dot(x + (column + 0.5) / 2, y + (row + 0.5) / 4)
                        for bit, (column, row) in enumerate(_BRAILLE_DOTS)
                        if ord(glyph) >> bit & 1
                    ]
                elif glyph != " ":
                    texts[front, bool(style.bold)].append(
                        f'<text x="{(x + 0.5) * WIDTH:g}" y="{y * HEIGHT + 14}">'
                        f"{escape(glyph)}</text>"
                    )
                x += cell_len(glyph)
    width, height = x * WIDTH + 2 * MARGIN, len(lines) * HEIGHT + 2 * MARGIN
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" width="{width}" '
        'font-family="DejaVu Sans Mono,Menlo,Consolas,monospace" font-size="14.5" '
        'text-anchor="middle" stroke-linecap="round">',
        f'<rect width="{width}" height="{height}" rx="10" fill="{background}"/>',
        f'<g transform="translate({MARGIN} {MARGIN})">',
        *(
            f'<path shape-rendering="crispEdges" fill="{color}" d="{"".join(boxes)}"/>'
            for color, boxes in (*paper.items(), *ink.items())
        ),
        *(
            f'<path stroke="{color}" stroke-width="{size}" d="{"".join(points)}"/>'
            for (color, size), points in dots.items()
        ),
        *(
            f'<g fill="{color}" font-weight="{700 if bold else 400}">{"".join(glyphs)}</g>'
            for (color, bold), glyphs in texts.items()
        ),
        "</g></svg>\n",
    ]
    return "\n".join(parts)


def _hex(color, default):
    return default if color is None or color.is_default else color.get_truecolor().hex


def _box(x, y, width, height):
    across = width * WIDTH
    return f"M{x * WIDTH:g} {y * HEIGHT:g}h{across:g}v{height * HEIGHT:g}h-{across:g}z"


def _dot(x, y):
    return f"M{x * WIDTH:.1f} {y * HEIGHT:.1f}h.01"
