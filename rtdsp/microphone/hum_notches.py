"""The stages that remove a hum, and what to tell of them."""

from rtdsp.chain.chain import Chain
from rtdsp.chain.stage import Stage
from rtdsp.chain.stages.biquads import Notch
from rtdsp.microphone.hum import Hum

# Higher lines wander further with the mains, but a comb of wider notches would thin a voice.
_WIDTH_HZ, _WIDTH_HZ_A_HARMONIC, _WIDEST_HZ = 2.0, 0.6, 5.0
_LISTED = 6


def without_hum(chain: Chain, hum: Hum) -> Chain:
    """`chain` with a notch on each line. A narrow notch that is there already is retuned."""
    stages = list(chain)
    for harmonic in hum.harmonics:
        hz = harmonic * hum.mains
        width = min(_WIDTH_HZ + _WIDTH_HZ_A_HARMONIC * harmonic, _WIDEST_HZ)
        notch = Notch(freq=round(hz, 3), q=round(hz / width, 1))
        there = (index for index, stage in enumerate(stages) if _is_on_line(stage, hz, hum.mains))
        index = next(there, len(stages))
        stages[index : index + 1] = [notch]
    return chain.with_stages(stages)


def describe_hum(hum: Hum | None) -> str:
    if hum is None:
        return "found no mains hum, so nothing was notched"
    lines = ", ".join(f"{harmonic * hum.mains:.0f}" for harmonic in hum.harmonics[:_LISTED])
    more = len(hum.harmonics) - _LISTED
    rest = f" and {more} more" if more > 0 else ""
    return f"found mains hum at {hum.mains:.2f} Hz; notched {lines} Hz{rest}"


def _is_on_line(stage: Stage, hz: float, mains: float) -> bool:
    return (
        isinstance(stage, Notch)
        and stage.channels is None
        and stage.freq < 1.1 * _WIDEST_HZ * (stage.q or 0)
        and abs(stage.freq - hz) < min(0.01 * hz, mains / 2)
    )
