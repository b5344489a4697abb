"""Lays out a filter's data sheet as paragraphs of text."""

import cmath
import math

from rtdsp.arrays import Complexes
from rtdsp.chain.transfer import MAX_FACTORED_TAPS
from rtdsp.datasheet import notation
from rtdsp.datasheet.notation import Paragraph, number
from rtdsp.datasheet.sheet import MOST_EDGES, Sheet
from rtdsp.design.classical.specification import Verdict


def report(sheet: Sheet) -> list[Paragraph]:
    blocks = [*_equations(sheet), *_factors(sheet), Paragraph("Stability", [_stability(sheet)])]
    if sheet.levels:
        levels = sheet.levels
        edges = [f"{edge:.6g} Hz," for edge in levels.edges_hz]
        edges += ["..."] * (len(edges) == MOST_EDGES)
        lines = notation.equation("3 dB below the peak", edges or ["nowhere"])
        lines[-1] = lines[-1].rstrip(",")
        peak = f"peak gain = {levels.peak_db:+z.3f} dB at {levels.peak_hz:.6g} Hz"
        blocks.append(Paragraph("Measured", [peak, *lines]))
    if sheet.verdicts:
        blocks.append(Paragraph("Requirements", _requirements(sheet.verdicts)))
    return blocks


def _equations(sheet: Sheet) -> list[Paragraph]:
    b, a = sheet.filter.b, sheet.filter.a
    function = notation.fraction("H(z)", notation.in_z(b), notation.in_z(a), "B(z)/A(z)")
    if not sheet.expands_faithfully:
        function.append("Multiplied out, this filter is lost to rounding: run it as sections.")
    inputs = notation.terms(b, lambda lag: f"x[n-{lag}]" if lag else "x[n]")
    outputs = notation.terms(-a[1:], lambda lag: f"y[n-{lag + 1}]")
    return [
        Paragraph(f"Transfer function, of order {sheet.filter.order:,}", function),
        Paragraph(
            "Difference equation", notation.equation("y[n]", notation.total(inputs + outputs))
        ),
    ]


def _factors(sheet: Sheet) -> list[Paragraph]:
    sections, roots = sheet.filter.sections, sheet.roots
    if sections is None or roots is None:
        long = len(sheet.filter.taps) > MAX_FACTORED_TAPS
        reason = f"over {MAX_FACTORED_TAPS} taps" if long else "roots too sensitive to find"
        return [Paragraph("Sections, poles and zeros", [f"Not factored: it has {reason}."])]
    cells = [[f"{value:z.9g}" for value in (*row[:3], *row[4:])] for row in sections]
    table = _aligned([["b0", "b1", "b2", "a1", "a2"], *cells])
    return [
        Paragraph("Sections, each with a0 = 1", notation.shortened(table, "sections")),
        Paragraph("Poles", _roots(roots.poles, sheet.filter.rate)),
        Paragraph("Zeros", _roots(roots.zeros, sheet.filter.rate)),
    ]


def _roots(roots: Complexes, rate: float) -> list[str]:
    rows = [["z", "radius", "degrees", "Hz"]]
    for root, count in sorted(notation.distinct_roots(roots), key=lambda each: _turns(each[0])):
        polar = f"{abs(root):.9g}", f"{_turns(root) * 360:.6g}", f"{_turns(root) * rate:.6g}"
        rows.append([notation.root_text(root, count), *polar])
    return notation.shortened(_aligned(rows), "roots") if len(roots) else ["none"]


def _turns(root: complex) -> float:
    return abs(cmath.phase(root)) / (2 * math.pi) if root else 0.0


def _stability(sheet: Sheet) -> str:
    radius = f"{sheet.largest_radius:.9g}"
    if not sheet.filter.stable:
        return f"UNSTABLE: a pole is at radius {radius}, not below 1. rtdsp will not run it."
    if not sheet.largest_radius:
        return "Stable: it has no feedback."
    return f"Stable: the outermost pole is at radius {radius}."


def _requirements(verdicts: list[Verdict]) -> list[str]:
    rows = [["band", "Hz", "needs dB", "worst dB", "at Hz", "margin dB", ""]]
    for verdict in verdicts:
        band = verdict.band
        rows.append(
            [
                band.name,
                f"{band.low:g} to {band.high:g}",
                f"{'≥' if band.passes else '≤'} {number(-band.limit)}",
                f"{verdict.worst_db:z.3f}",
                f"{verdict.worst_hz:.6g}",
                f"{verdict.margin_db:+z.3f}",
                "met" if verdict.met else "MISSED",
            ]
        )
    return _aligned(rows)


def _aligned(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.rjust, row, widths)).rstrip() for row in rows]
