"""The twiddle factors of kernels/fft.py, and impulse responses as spectra in its order of bins.

Both follow each modulus x^n − e^(2πi·turn) down through its splits, as the kernel does.
"""

import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtdsp.arrays import Complexes, Floats
from rtdsp.engine.layout.units import CELL_BINS
from rtdsp.engine.native.struct import aligned

LEAF_BINS = 2 * CELL_BINS


class Tables(NamedTuple):
    depth: int
    twiddles: Floats
    leaf_twiddles: Floats
    bins: NDArray[np.int64]  # for each place in a spectrum, k of its root e^(2πi·(k + ¼)/size)


@functools.cache
def tables(size: int) -> Tables:
    """The tables for a `size` that is 16 times a power of four."""
    turns, twiddles = np.array([0.25]), []
    while len(turns) * LEAF_BINS < size:
        twiddles.append(_phasors(np.outer(turns / 4, [1, 2, 3])).ravel())
        turns = np.add.outer(turns / 4, [0, 0.5, 0.25, 0.75]).ravel()

    lanes, leaf_twiddles = np.repeat(turns[:, None], CELL_BINS, axis=1), []
    for _ in range(4):
        leaf_twiddles.append(_phasors(lanes / 2))
        halves = np.stack([lanes / 2, lanes / 2 + 0.5], axis=1)
        lanes = halves[:, :, : CELL_BINS // 2].transpose(0, 2, 1).reshape(-1, CELL_BINS)
    return Tables(
        len(twiddles),
        aligned(np.concatenate(twiddles).view(np.float64)),
        aligned(_cells(np.stack(leaf_twiddles, axis=1))),
        np.rint(halves * size - 0.25).astype(np.int64).ravel(),
    )


def spectra(partitions: Floats) -> Floats:
    """The spectra of rows of taps, in the kernel's layout: [leaf][partition][2 cells]."""
    count, size = partitions.shape
    # ifft's 1/size is just the scale that the kernel's inverse leaves out.
    values = np.fft.ifft(partitions * _phasors(np.arange(size) / (4 * size)))
    ordered = values[:, tables(size).bins].reshape(count, -1, 2, CELL_BINS)
    return aligned(_cells(ordered.swapaxes(0, 1)))


def _phasors(turns: Floats) -> Complexes:
    return np.asarray(np.exp(2j * np.pi * turns), dtype=np.complex128)


def _cells(values: Complexes) -> Floats:
    return np.stack([values.real, values.imag], axis=-2)
