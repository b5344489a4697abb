"""Shows the derivation of the designs that start from an analog filter H(s)."""

import math
from collections.abc import Sequence

import numpy as np

from rtdsp.chain.stages.classical import Classical, Spec
from rtdsp.chain.stages.mapped import Analog
from rtdsp.datasheet import notation
from rtdsp.datasheet.notation import Paragraph, number, numbers
from rtdsp.design.classical.prototypes import discrimination
from rtdsp.design.classical.recipe import Recipe
from rtdsp.design.classical.specification import Estimate
from rtdsp.design.core.roots import Roots, conjugate_pairs

_ORDER_FORMULAS = {
    "butterworth": "log(D)/log(r)",
    "chebyshev1": "acosh(D)/acosh(r)",
    "chebyshev2": "acosh(D)/acosh(r)",
    "elliptic": "K(1/r) K'(1/D)/(K'(1/r) K(1/D))",
    "linkwitz-riley": "2 log(D)/log(r)",
}
_SUBSTITUTIONS = {
    "lowpass": "s/Ωc",
    "highpass": "Ωc/s",
    "bandpass": "(s^2 + Ω0^2)/(B s)",
    "bandstop": "B s/(s^2 + Ω0^2)",
}


def classical(stage: Classical, rate: float) -> list[Paragraph]:
    recipe = stage._recipe(rate)
    lines = _edge_lines("edge", stage._edges(), recipe.edges, rate)
    return [_edges(lines, recipe.method, rate), *_recipe(recipe, rate)]


def spec(stage: Spec, rate: float) -> list[Paragraph]:
    wanted, estimate = stage._specification(), stage._estimate(rate)
    lines = _edge_lines("passband", wanted.passband, estimate.passband, rate)
    lines += _edge_lines("stopband", wanted.stopband, estimate.stopband, rate)
    cutoffs = [
        f"{numbers(edge * rate for edge in recipe.edges)} rad/s meets the {band} exactly"
        + (" (taken)" if band == stage.match else "")
        for band, recipe in estimate.recipes.items()
    ]
    return [
        _edges(lines, stage.method, rate),
        Paragraph(f"Order of the {wanted.shape}", _order(stage, estimate)),
        Paragraph("Admissible cutoffs", [*cutoffs, "Anything between the two serves as well."]),
        *_recipe(estimate.recipes[stage.match], rate),
    ]


def analog(stage: Analog, rate: float) -> list[Paragraph]:
    given, scale = stage._analog(), stage._time_scale(rate)
    mapping = _mapping(stage._per_sample(rate), stage.method, scale)
    if stage.prewarp:
        mapping.lines.insert(0, f"To agree at {stage.prewarp:g} Hz, 2/T becomes Ω/tan(Ω T/2).")
    return [Paragraph("Analog filter, in rad/s", _filter(given, 1)), mapping]


def _edges(lines: list[str], method: str, rate: float) -> Paragraph:
    rule = "Prewarped: Ω = (2/T) tan(w/2)" if method == "bilinear" else "Not warped: Ω = w/T"
    return Paragraph(
        "Analog edges", [f"{rule}, with w = 2π f T and T = {number(1 / rate)} s", *lines]
    )


def _edge_lines(name: str, hz: Sequence[float], edges: Sequence[float], rate: float) -> list[str]:
    return [
        f"{name} {f:.12g} Hz: w = {number(2 * math.pi * f / rate)}, Ω = {number(edge * rate)} rad/s"
        for f, edge in zip(hz, edges, strict=True)
    ]


def _order(stage: Spec, estimate: Estimate) -> list[str]:
    recipe, unrounded = estimate.recipes[stage.match], estimate.unrounded_order
    ratio = {"lowpass": "Ωs/Ωp", "highpass": "Ωp/Ωs"}.get(recipe.shape, "the prototype's Ωs/Ωp")
    lines = [f"r = {ratio} = {number(estimate.selectivity)}"]
    if unrounded is None:
        return [*lines, f"N = {recipe.order}, the first order that falls far enough within r"]
    losses = stage._specification().losses(stage.family)
    ripple, attenuation = map(number, losses)
    lines += [
        f"D = sqrt((10^({attenuation}/10) - 1)/(10^({ripple}/10) - 1)) = "
        + number(discrimination(*losses)),
        f"N ≥ {_ORDER_FORMULAS[stage.family]} = {number(unrounded)}, so N = {recipe.order}",
    ]
    if recipe.order >= unrounded + 1:
        even = stage.family == "linkwitz-riley"
        lines.append("N must be even." if even else "For impulse invariance, N must be odd.")
    return lines


def _recipe(recipe: Recipe, rate: float) -> list[Paragraph]:
    edges = [edge * rate for edge in recipe.edges]
    where = f"Ωc = {number(edges[0])}"
    if len(edges) == 2:
        where = f"Ω0 = {number(math.sqrt(math.prod(edges)))} and B = {number(edges[1] - edges[0])}"
    moved = [f"s becomes {_SUBSTITUTIONS[recipe.shape]}, with {where}"]
    return [
        Paragraph(
            f"Prototype: {recipe.family} of order {recipe.order}, with its edge at 1 rad/s",
            _filter(recipe.prototype(), 1),
        ),
        Paragraph(f"Analog {recipe.shape}, in rad/s", moved + _filter(recipe.analog(), rate)),
        _mapping(recipe.analog(), recipe.method, rate),
    ]


def _filter(roots: Roots, per_second: float) -> list[str]:
    return [
        *notation.root_lines("poles", roots.poles * per_second),
        *notation.root_lines("zeros", roots.zeros * per_second),
        *notation.analog_function(roots, per_second),
    ]


def _mapping(per_sample: Roots, method: str, rate: float) -> Paragraph:
    poles = np.concatenate(conjugate_pairs(per_sample.poles))
    with np.errstate(all="ignore"):
        if method == "bilinear":
            title, mapped = "Bilinear transform", (2 + poles) / (2 - poles)
            lines = [f"s = (2/T)(1 - z^-1)/(1 + z^-1), with 2/T = {number(2 * rate)}"]
        elif method == "backward":
            title, mapped = "Backward difference", 1 / (1 - poles)
            lines = [f"s = (1 - z^-1)/T, with 1/T = {number(rate)}"]
        elif method == "matched":
            title, mapped = "Matched z", np.exp(poles)
            lines = ["Each root p becomes e^(pT), and the gain is matched in the passband."]
        else:
            title, mapped = "Impulse invariance", np.exp(poles)
            lines = ["Each partial fraction A/(s - p) becomes T A/(1 - e^(pT) z^-1)."]
    for pole, image in zip(poles.tolist(), mapped.tolist(), strict=True):
        line = f"p = {_complex(pole * rate)} goes to z = {_complex(image)}"
        if method == "impulse":
            line += _residue(per_sample, pole, rate)
        lines.append(line)
    return Paragraph(title, lines + ["Conjugates follow."] * bool(poles.imag.any()))


def _residue(per_sample: Roots, pole: complex, rate: float) -> str:
    others = per_sample.poles[~np.isclose(per_sample.poles, pole, rtol=1e-5, atol=0)]
    if len(others) < len(per_sample.poles) - 1:
        return "; repeated, so its terms are t^k e^(pt)"
    residue = per_sample.gain * np.prod(pole - per_sample.zeros) / np.prod(pole - others)
    return f"; A = {_complex(complex(residue) * rate)}"


def _complex(value: complex) -> str:
    if abs(value.imag) <= 1e-11 * abs(value):
        return number(value.real)
    real = value.real if abs(value.real) > 1e-11 * abs(value) else 0
    return f"{number(real)} {'-' if value.imag < 0 else '+'} {number(abs(value.imag))}j"
