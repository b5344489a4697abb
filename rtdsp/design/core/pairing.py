"""From poles and zeros to sections that run well: paired, ordered and evenly scaled."""

import numpy as np

from rtdsp.arrays import Complexes, Floats, to_db
from rtdsp.design.core.roots import Roots, conjugate_pairs, real_factors
from rtdsp.design.core.sections import Section, delay_sections, section, section_poles, stack
from rtdsp.errors import StageError

# If a cascade would amplify the rounding noise between two sections by more than this, relative to
# the signal, its sections are reordered. Ordinary filters stay below it.
_TOLERABLE_NOISE_GAIN_DB = 40


def to_sections(digital: Roots) -> Floats:
    """Makes sections of the roots. They share the gain, which may be as small as 1e-60."""
    if digital.excess < 0:
        raise StageError("a pole lands at infinity, so the filter is unstable; move it or the rate")
    sos = _delayed(_paired(digital.zeros, digital.poles), digital.excess)
    return balanced(sos, digital.gain)


def balanced(sos: Floats, gain: float = 1.0) -> Floats:
    """The same filter times `gain`, with no signal between sections needlessly loud or faint."""
    if len(sos) == 1:
        return sos * [gain, gain, gain, 1, 1, 1]
    levels = _levels(sos)
    order = _low_noise_order(levels)
    sos = sos[order]
    # Each section takes an equal share, in dB, of the finished filter's peak gain.
    peaks = np.cumsum(levels[order], axis=0).max(axis=1)
    share = (peaks[-1] + 20 * np.log10(abs(gain))) / len(sos)
    sos[:, :3] *= 10 ** ((share - np.diff(peaks, prepend=0))[:, np.newaxis] / 20)
    sos[0, :3] *= np.sign(gain)
    return sos


def _levels(sos: Floats) -> Floats:
    """Each row's gain in dB, at frequencies that include every resonance."""
    resonances = np.abs(np.angle(section_poles(sos)[:, 0]))
    even = np.linspace(0, np.pi, 100 + min(2 * len(sos), 1000))
    grid = np.concatenate([resonances, np.geomspace(1e-5, 1, 100), even])
    powers = np.exp(-1j * np.outer(np.arange(3), grid))
    return to_db(sos[:, :3] @ powers) - to_db(sos[:, 3:] @ powers)


def _paired(zeros: Complexes, poles: Complexes) -> Floats:
    zeros, poles = (_symmetric(each[each != 0]) for each in (zeros, poles))
    if max(len(zeros), len(poles)) <= 2:
        return stack([section(_expanded(zeros), _expanded(poles))])
    # With nothing to choose, the everyday filters are spared SciPy's slow import.
    if not len(poles):
        return stack([section(b, [1]) for b in real_factors(zeros)])
    if len(zeros) == len(poles) and (zeros == zeros[0]).all():
        factors = sorted(real_factors(poles), key=lambda factor: (len(factor), abs(factor[-1])))
        return stack([section(_expanded(zeros[: len(a) - 1]), a) for a in factors])
    if len(zeros) == len(poles) and (sections := _nearest_pairs(zeros, poles)):
        return stack(sections)

    from scipy.signal import zpk2sos

    return np.asarray(zpk2sos(zeros, poles, 1.0), dtype=np.float64)


def _nearest_pairs(zeros: Complexes, poles: Complexes) -> list[Section]:
    """Pairs poles with zeros as SciPy does. It gives up if over two of either kind are real.

    The sharpest poles choose their zeros first, and run last.
    """
    free, waiting = _in_pairs(zeros), _in_pairs(poles)
    if not (free and waiting):
        return []
    sections = []
    for pair in sorted(waiting, key=lambda pair: abs(1 - abs(pair[0]))):
        nearest = int(np.abs(np.array(free) - pair[0]).min(axis=1).argmin())
        sections.append(section(_expanded(free.pop(nearest)), _expanded(pair)))
    return sections[::-1]


def _in_pairs(roots: Complexes) -> list[Complexes]:
    upper, real = conjugate_pairs(roots)
    pairs = [np.array([root, root.conj()]) for root in upper]
    if len(real):
        pairs.append(np.array([*sorted(real, key=abs, reverse=True), 0j][:2], dtype=np.complex128))
    return pairs if len(real) <= 2 else []


def _expanded(roots: Complexes) -> list[float]:
    return [float(value) for value in np.atleast_1d(np.poly(roots)).real]


def _symmetric(roots: Complexes) -> Complexes:
    upper, real = conjugate_pairs(roots)
    return np.concatenate([upper, upper.conj(), real])


def _delayed(sos: Floats, frames: int) -> Floats:
    """Shifts short numerators along, and adds sections for the delay that is left."""
    for row in sos:
        while frames and row[2] == 0:
            row[:3] = (0, row[0], row[1])
            frames -= 1
    return np.vstack([sos, delay_sections(frames)])


def _low_noise_order(levels: Floats) -> list[int]:
    """An order in which no section cuts a band so far that later ones must boost its noise."""
    total = levels.sum(axis=0)

    def noise_gain(heads: Floats) -> Floats:
        return np.asarray(heads.max(axis=1) + (total - heads).max(axis=1) - total.max())

    waiting = list(range(len(levels)))
    if noise_gain(np.cumsum(levels, axis=0)).max() < _TOLERABLE_NOISE_GAIN_DB:
        return waiting
    order: list[int] = []
    while waiting:
        heads = levels[order].sum(axis=0) + levels[waiting]
        order.append(waiting.pop(int(noise_gain(heads).argmin())))
    return order
