from rtdsp.arrays import from_db
from rtdsp.chain.circuit import Circuit
from rtdsp.chain.kinds import Number
from rtdsp.chain.stage import Notify, Stage, key
from rtdsp.chain.steps.limiter import LimiterStep
from rtdsp.design.levels.true_peak import HOLD, LONG_REACH

# A gain that moves faster than this makes peaks between samples of its own.
_SHORTEST_ATTACK = 64


class Limiter(Stage):
    """Keeps the true peak under a ceiling by looking ahead; its channels are linked."""

    type = "limiter"
    example = "ceiling=-1"
    _linear = False

    ceiling: float = key(Number(-60, 24, "dB"), "the highest true peak, in dBFS", default=-1.0)
    release: float = key(Number(1, 5000, "ms"), "how slowly the gain returns", default=100.0)
    lookahead: float = key(Number(0.1, 100, "ms"), "how early the gain falls", default=5.0)

    def _realize(self, circuit: Circuit, channels: tuple[int, ...], notify: Notify) -> None:
        frames_per_ms = circuit.rate / 1000
        attack = max(_SHORTEST_ATTACK, 2 * round(self.lookahead * frames_per_ms / 2))
        latency = attack + HOLD + LONG_REACH
        release = self.release * frames_per_ms
        circuit.add(LimiterStep(channels, from_db(self.ceiling), attack, release, latency))
