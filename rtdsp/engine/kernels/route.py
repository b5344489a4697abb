"""The entry point of all the units."""

from rtdsp.engine.kernels.bank import run_bank
from rtdsp.engine.kernels.cascade import run_cascade
from rtdsp.engine.kernels.convolver import run_convolver
from rtdsp.engine.kernels.limiter import run_limiter
from rtdsp.engine.kernels.memory import view
from rtdsp.engine.kernels.routing import run_delay, run_mixer
from rtdsp.engine.layout.plan import Route, Runner
from rtdsp.engine.layout.units import BANK, CASCADE, CONVOLVER, DELAY, MIXER, Limiter
from rtdsp.engine.native.struct import Doubles


def run_route(runner: Runner, route: Route, buffer: Doubles, frames: int) -> None:
    for index in range(route.count):
        unit = route.units[index]
        if unit.kind == CASCADE:
            run_cascade(unit, buffer, frames)
        elif unit.kind == BANK:
            run_bank(unit, buffer, runner.scratch, frames)
        elif unit.kind == CONVOLVER:
            run_convolver(unit, buffer, runner.scratch, frames)
        elif unit.kind == DELAY:
            run_delay(unit, buffer, frames)
        elif unit.kind == MIXER:
            run_mixer(unit, buffer, runner.scratch, frames)
        else:
            gain = run_limiter(view(Limiter, unit.parts), buffer, unit.stride, frames)
            runner.limiter_gain = min(runner.limiter_gain, gain)
