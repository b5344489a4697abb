"""A chain's response over the audible range, on frequencies that miss no narrow peak or notch."""

import functools

import numpy as np

from rtdsp.arrays import Floats
from rtdsp.chain.chain import Chain, natural_channels, realize
from rtdsp.chain.circuit import Circuit
from rtdsp.chain.response import Response, measure

LOWEST_HZ, HIGHEST_HZ = 20.0, 20_000.0
_POINTS = 480
_MOST_RESONANCES = 1000


def audible_range(rate: float) -> tuple[float, float]:
    return LOWEST_HZ, min(HIGHEST_HZ, rate / 2)


def curve(chain: Chain, rate: float, inputs: int) -> Response:
    """The response to a source of `inputs` channels, or of as many as the chain's `mix` takes."""
    return _curve(id(chain), chain, rate, inputs)


# Headroom, loudness and the graph all ask about the chain that plays. The cache goes by identity,
# since an equal chain may name an impulse response file that has changed.
@functools.lru_cache(maxsize=4)
def _curve(identity: int, chain: Chain, rate: float, inputs: int) -> Response:
    natural = natural_channels(chain)
    circuit = realize(chain, rate, max(inputs, 2) if natural == 2 else natural)
    low, high = audible_range(rate)
    resonances = _resonances(circuit)
    inside = resonances[(resonances > low) & (resonances < high)][:_MOST_RESONANCES]
    return measure(circuit, np.union1d(np.geomspace(low, high, _POINTS), inside))


def _resonances(circuit: Circuit) -> Floats:
    """The frequency of every complex pair of poles or zeros."""
    first, middle, last = circuit.sections.reshape(-1, 3).T
    paired = middle**2 < 4 * first * last
    cosines = -middle[paired] / (2 * first[paired] * np.sqrt(last[paired] / first[paired]))
    return np.asarray(np.arccos(cosines.clip(-1, 1)) * circuit.rate / (2 * np.pi))
