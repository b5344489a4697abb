"""Shows how a stage's coefficients are derived, step by step and with the numbers."""

import math

import numpy as np

from rtdsp.arrays import to_db
from rtdsp.chain.stage import Stage
from rtdsp.chain.stages.biquads import CookbookStage, Matchable
from rtdsp.chain.stages.classical import Classical, Spec
from rtdsp.chain.stages.coefficients import Polezero
from rtdsp.chain.stages.contour import Contour
from rtdsp.chain.stages.equalizers import Bank, Graphic
from rtdsp.chain.stages.mapped import Analog, Transform
from rtdsp.chain.stages.small import Average, Placement, Simple
from rtdsp.datasheet import analog_working, notation
from rtdsp.datasheet.notation import Paragraph, number
from rtdsp.design.classical.small import retuning
from rtdsp.design.core.sections import angle, section_responses
from rtdsp.design.eq.contour import correction
from rtdsp.design.eq.matched import top_hz

_SIMPLE_FORMS = {
    "lowpass": "(1 - α)/2 (1 + z^-1)/(1 - α z^-1)",
    "highpass": "(1 + α)/2 (1 - z^-1)/(1 - α z^-1)",
    "bandpass": "(1 - α)/2 (1 - z^-2)/(1 - β(1 + α) z^-1 + α z^-2)",
    "bandstop": "(1 + α)/2 (1 - 2β z^-1 + z^-2)/(1 - β(1 + α) z^-1 + α z^-2)",
}


def working(stage: Stage, rate: float) -> list[Paragraph]:
    """Returns the derivation, which is empty for a stage whose coefficients are simply given."""
    match stage:
        case Classical(freq=float(freq), q=float(q)):
            return [_cookbook(freq, q, None, rate)]
        case Classical():
            return analog_working.classical(stage, rate)
        case Spec():
            return analog_working.spec(stage, rate)
        case Analog():
            return analog_working.analog(stage, rate)
        case Matchable(matched=True):
            return [_matched(stage, rate)]
        case CookbookStage():
            return [_cookbook(stage.freq, stage._q(rate), getattr(stage, "gain", None), rate)]
        case Transform():
            return [_transform(stage, rate)]
        case Simple():
            return [_simple(stage, rate)]
        case Placement():
            return [_placement(stage, rate)]
        case Polezero():
            return [_polezero(stage)]
        case Average():
            return [_average(stage, rate)]
        case Bank():
            return [_bank(stage)]
        case Graphic():
            return [_graphic(stage, rate)]
        case Contour():
            return [_contour(stage, rate)]
    return []


def _angle(name: str, hz: float, rate: float) -> str:
    return f"{name} = 2π {hz:.12g}/{rate:.12g} = {number(angle(hz, rate))}"


def _cookbook(freq: float, q: float, gain: float | None, rate: float) -> Paragraph:
    w = angle(freq, rate)
    lines = [
        f"{_angle('w', freq, rate)}, so cos w = {number(math.cos(w))}",
        f"α = sin w/(2Q) = {number(math.sin(w) / (2 * q))}, with Q = {number(q)}",
    ]
    if gain is not None:
        lines.append(f"A = 10^({gain:g}/40) = {number(10 ** (gain / 40))}")
    return Paragraph("The Audio EQ Cookbook's terms", lines)


def _matched(stage: Matchable, rate: float) -> Paragraph:
    prototype = stage._prototype(rate)
    top, bottom = (
        f"{number(high)} s^2 + {number(middle)} s + {number(low)}"
        for low, middle, high in (prototype.b, prototype.a)
    )
    error_db = prototype.error_db(stage._sections(rate, lambda notice: None), rate)
    lines = [
        f"H(s) = ({top})/({bottom}), with s = j f/{stage.freq:.12g}",
        "|H|^2 is fitted by a ratio of polynomials in sin^2(w/2), and factored to minimum phase.",
        f"Up to {top_hz(rate):.0f} Hz the largest error is {error_db:.3f} dB.",
    ]
    return Paragraph("Matched to the analog shape", lines)


def _transform(stage: Transform, rate: float) -> Paragraph:
    found = stage._substitution(rate)
    names = ["w"] if stage.freq else ["w1", "w2"]
    top, bottom = notation.in_z(found.numerator), notation.in_z(found.denominator)
    lines = [
        _angle("θ", stage.edge, rate),
        *(_angle(name, hz, rate) for name, hz in zip(names, stage._edges(), strict=True)),
        *(f"{formula} = {number(value)}" for formula, value in found.constants.items()),
        "In each factor of the given low-pass, G(z) takes the place of z^-1:",
        *notation.fraction("G(z)", top, bottom, "N(z)/D(z)"),
    ]
    return Paragraph(f"From low-pass to {stage.shape}", lines)


def _simple(stage: Simple, rate: float) -> Paragraph:
    width = stage.bandwidth or stage.freq
    name = "Δw" if stage.bandwidth else "w"
    warped = math.tan(angle(width, rate) / 2)
    lines = [_angle(name, width, rate), f"t = tan({name}/2) = {number(warped)}"]
    if stage.sections > 1:
        how = "divided" if stage.shape in ("lowpass", "bandpass") else "multiplied"
        lines.append(
            f"For the whole to keep its 3 dB points, t is {how} by "
            f"sqrt(2^(1/{stage.sections}) - 1) = {number(retuning(stage.sections))}"
        )
    lines.append(f"α = (1 - t)/(1 + t) = {number(stage._alpha(rate))}")
    if stage.bandwidth:
        cos = math.cos(angle(stage.freq, rate))
        lines += [_angle("w", stage.freq, rate), f"β = cos w = {number(cos)}"]
    return Paragraph("Each section", [*lines, f"H(z) = {_SIMPLE_FORMS[stage.shape]}"])


def _placement(stage: Placement, rate: float) -> Paragraph:
    placed = stage._roots(rate)
    pole = placed.poles[0]
    if stage.bandwidth:
        rule = (
            f"poles at r e^(±jw), with r = 1 - π {stage.bandwidth:g}/{rate:g} = {number(abs(pole))}"
        )
    else:
        rule = (
            f"pole at {'1 - w' if stage.freq < rate / 4 else '-(1 - π + w)'} = {number(pole.real)}"
        )
    unity = {"bandpass": stage.freq, "highpass": rate / 2}.get(stage.shape, 0)
    lines = [_angle("w", stage.freq, rate), rule, *notation.root_lines("zeros", placed.zeros)]
    return Paragraph(
        "Placement", [*lines, f"K = {number(placed.gain)} makes the gain 1 at {unity:g} Hz"]
    )


def _polezero(stage: Polezero) -> Paragraph:
    lines = ["Each root p = radius e^(±j angle) is a factor (1 - p z^-1)."]
    if stage._scale() != 1:
        peak, scale = number(1 / stage._scale()), number(stage._scale())
        lines.append(f"As placed, the peak gain is {peak}, so H(z) is scaled by {scale}.")
    return Paragraph("Factors", lines)


def _average(stage: Average, rate: float) -> Paragraph:
    z, origin = ("(-z)", "half the rate") if stage.shape == "highpass" else ("z", "DC")
    form = f"(1 - {z}^-{stage.length})/({stage.length} (1 - {z}^-1))"
    lines = [
        f"H(z) = {form}" if stage.sections == 1 else f"H(z) = ({form})^{stage.sections}",
        f"Its nulls are every {number(rate / stage.length)} Hz from {origin}, which passes.",
        f"It delays every frequency by {(stage.length - 1) * stage.sections / 2:g} samples.",
    ]
    return Paragraph("The sum in closed form", lines)


def _bank(stage: Bank) -> Paragraph:
    lines = ["y = x + Σ g BP(x), where g = 10^(dB/20) - 1; the sum is then factored."]
    for center, width, weight in zip(stage.centers, stage._widths(), stage._weights(), strict=True):
        lines.append(f"{center:>8g} Hz, {width:>6g} Hz wide: g = {number(weight)}")
    return Paragraph("Bands in parallel", lines)


def _graphic(stage: Graphic, rate: float) -> Paragraph:
    centers, sliders = np.array(sorted(zip(stage._centers(), stage.gains, strict=True))).T
    sos = stage._sections(rate, lambda notice: None)
    if len(sos) == 1:
        return Paragraph("Bells", ["The sliders are all equal, so a plain gain serves."])
    levels = to_db(section_responses(sos, np.append(2 * np.pi * centers / rate, 0)))
    flat = levels[:, -1]
    lines = [
        f"Bells on a level of {flat.sum():+z.3f} dB, solved to meet the sliders together.",
        f"{'Hz':>8}  slider dB   bell dB  result dB",
    ]
    for row in zip(centers, sliders, levels.diagonal() - flat, levels.sum(axis=0), strict=False):
        lines.append("{:8g}  {:+z9.3f} {:+z9.3f}  {:+z9.3f}".format(*row))
    return Paragraph("Bells in series", lines)


def _contour(stage: Contour, rate: float) -> Paragraph:
    hz, wanted = correction(stage.reference, stage._phon, rate)
    sos = stage.replace(attenuate=False)._sections(rate, lambda notice: None)
    result = to_db(section_responses(sos, 2 * np.pi * hz / rate)).sum(axis=0)
    lines = [
        f"The contour of {stage._phon:g} phon less that of {stage.reference:g}, level at 1 kHz.",
        f"{'Hz':>8}  wanted dB  result dB",
        *(
            "{:8g}  {:+z9.3f}  {:+z9.3f}".format(*row)
            for row in zip(hz, wanted, result, strict=True)
        ),
    ]
    return Paragraph("Shelves fitted to ISO 226", lines)
