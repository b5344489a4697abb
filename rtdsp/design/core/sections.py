"""Second-order sections. Each is a row of SciPy's `sos` layout: b0 b1 b2 1 a1 a2."""

import math
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from rtdsp.arrays import Complexes, Floats
from rtdsp.errors import NyquistError, StageError, UnstableError

Section: TypeAlias = tuple[float, float, float, float, float, float]

# Root finding leaves a pole that is on the unit circle about this far to either side of it.
_ROUNDING = 1e-12
_LOWEST_FRACTION = 1e-15  # the lowest frequency, as a fraction of the rate


def angle(freq: float, rate: float) -> float:
    """Converts `freq` to radians a sample, and refuses it at or above the Nyquist frequency."""
    if freq >= rate / 2:
        raise NyquistError(
            f"{freq:g} Hz is not below {rate / 2:g} Hz, half the rate of {rate:g} Hz; "
            "use a lower frequency or a higher rate"
        )
    if freq < rate * _LOWEST_FRACTION:
        raise StageError(
            f"{freq:g} Hz is too low to tell from 0 at a rate of {rate:g} Hz; "
            f"use {rate * _LOWEST_FRACTION:g} Hz or more"
        )
    return 2 * math.pi * freq / rate


def section(b: Sequence[float], a: Sequence[float]) -> Section:
    """A section from up to three coefficients of `b` and of `a`, scaled so that a0 is 1."""
    b0, b1, b2 = (*b, 0.0, 0.0)[:3]
    a0, a1, a2 = (*a, 0.0, 0.0)[:3]
    if a0 == 0:
        raise StageError("a0 is 0, so the output is undefined; it is usually 1")
    return (b0 / a0, b1 / a0, b2 / a0, 1.0, a1 / a0, a2 / a0)


def stack(sections: Sequence[Section]) -> Floats:
    return np.array(sections, dtype=np.float64).reshape(-1, 6)


def section_poles(sos: Floats) -> Complexes:
    """Each row's two poles, the outer first. A first-order section has one at the origin."""
    a1, a2 = sos[:, 4], sos[:, 5]
    with np.errstate(all="ignore"):
        spread = np.where(a1 > 0, -1, 1) * np.sqrt((a1 * a1 - 4 * a2).astype(np.complex128))
        return np.stack([(-a1 + spread) / 2, (-a1 - spread) / 2], axis=1)


def is_stable(sos: Floats) -> bool:
    # Rounding moves a nearly double real pole too much, so the stability triangle is checked too.
    inside_triangle = np.abs(sos[:, 4]) < 1 + sos[:, 5]
    return bool(inside_triangle.all() and (np.abs(section_poles(sos)) < 1 - _ROUNDING).all())


def require_stable(sos: Floats) -> None:
    if not np.isfinite(sos).all():
        raise StageError("the coefficients overflow; use less extreme values")
    if not is_stable(sos):
        radius = np.abs(section_poles(sos)).max()
        raise UnstableError(
            f"the filter is unstable: it has a pole at radius {radius:.6g}, "
            "and every pole must be inside the unit circle (radius below 1)"
        )


def factor(b: Sequence[float], a: Sequence[float]) -> Floats:
    """Factors any difference equation into sections. Leading zeros in `b` stay as a delay."""
    numerator = np.trim_zeros(np.array(b, dtype=np.float64), "b")
    denominator = np.trim_zeros(np.array(a, dtype=np.float64), "b")
    if a[0] == 0 or max(len(numerator), len(denominator)) <= 3:
        return stack([section(b[:3], a[:3])])

    from scipy.signal import zpk2sos

    undelayed = np.trim_zeros(numerator, "f")
    gain = undelayed[0] / a[0] if len(undelayed) else 0.0
    try:
        with np.errstate(all="ignore"):
            sos = zpk2sos(np.roots(undelayed), np.roots(denominator), gain)
    except (ValueError, np.linalg.LinAlgError) as error:
        raise StageError("these coefficients cannot be factored; give them as sos") from error
    return np.vstack([sos, delay_sections(len(numerator) - len(undelayed))])


def delay_sections(frames: int) -> Floats:
    return stack(
        [section((0, 0, 1), (1,))] * (frames // 2) + [section((0, 1), (1,))] * (frames % 2)
    )


def section_responses(sos: Floats, angles: Floats) -> Complexes:
    """The response of each row at each angle."""
    powers = np.exp(-1j * np.outer(np.arange(3), angles))
    return np.asarray((sos[:, :3] @ powers) / (sos[:, 3:] @ powers), dtype=np.complex128)
