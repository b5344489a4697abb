from collections.abc import Sequence

from rtdsp.arrays import from_db
from rtdsp.chain.circuit import Circuit
from rtdsp.chain.kinds import SWITCH, Choice, ListOf, Number
from rtdsp.chain.stage import Notify, Stage, key
from rtdsp.chain.steps.autogain import AutogainStep
from rtdsp.design.levels.k_weighting import k_weighting
from rtdsp.errors import StageError
from rtdsp.rates import LOWEST_RATE

_LOUDNESS = Number(-100, 0, "LUFS")


class Autogain(Stage):
    """Steers the loudness towards a target as the sound plays; pause holds it in pauses."""

    type = "autogain"
    example = "target=-20 pause=-45"
    _linear = False

    target: float = key(_LOUDNESS, "the loudness to reach", default=-23.0)
    pause: float | None = key(
        _LOUDNESS,
        "holds the gain in pauses, which are whatever is quieter; set it between the room's noise "
        "and the sound. When absent, the gain rises in pauses, as in EasyEffects",
        default=None,
    )
    range: float = key(Number(0, 100, "dB"), "the most that it turns up", default=36.0)
    ceiling: float = key(
        Number(-60, 24, "dB"),
        "in dBFS; no boost goes past it, and if it is below 0, no sample does",
        default=0.0,
    )
    weights: Sequence[float] = key(
        ListOf(Number(0, 100), 3, 3),
        "of the momentary, short-term and integrated loudness",
        default=(1.0, 1.0, 1.0),
    )
    mean: str = key(Choice(("geometric", "arithmetic")), "of those three", default="geometric")
    history: float = key(Number(1, 3600, "s"), "of the integrated loudness", default=15.0)
    silence: float = key(_LOUDNESS, "below this momentary loudness the gain stays", default=-70.0)
    mute: bool = key(SWITCH, "true cuts the sound below silence", default=False)

    def _check(self) -> None:
        if not any(self.weights):
            raise StageError("the weights are all 0, so it has no loudness to go by")

    def _realize(self, circuit: Circuit, channels: tuple[int, ...], notify: Notify) -> None:
        if circuit.rate < LOWEST_RATE:
            raise StageError(f"loudness needs a rate of at least {LOWEST_RATE} Hz")
        step = AutogainStep(
            channels,
            weighting=k_weighting(circuit.rate),
            target=self.target,
            pause=self.pause,
            silence=self.silence,
            mutes=self.mute,
            range=self.range,
            ceiling=from_db(self.ceiling),
            weights=tuple(weight / sum(self.weights) for weight in self.weights),
            geometric=self.mean == "geometric",
            tick=round(circuit.rate / 50),
            history=round(10 * self.history),
        )
        circuit.add(step)
