"""The preamp: a plain gain on every channel, at the head of a chain."""

from rtdsp.chain.chain import Chain
from rtdsp.chain.stages.gain import Gain


def read_preamp(chain: Chain) -> float:
    """The preamp's gain in dB, or 0 if the chain has none."""
    stage = _preamp(chain)
    return stage.db if stage else 0.0


def with_preamp(chain: Chain, db: float) -> Chain:
    rest = chain.stages[1:] if _preamp(chain) else chain.stages
    return chain.with_stages([Gain(db=db), *rest] if db else rest)


def _preamp(chain: Chain) -> Gain | None:
    first = next(iter(chain), None)
    return first if isinstance(first, Gain) and first == Gain(db=first.db) else None
