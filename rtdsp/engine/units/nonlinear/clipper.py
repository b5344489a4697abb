from rtdsp.chain.steps.clipper import ClipperStep
from rtdsp.engine.native.struct import Struct, struct
from rtdsp.engine.units.nonlinear import NonlinearUnit


@struct
class ClipperData(Struct):
    channel: int
    input_limit: float  # the input that comes out at the ceiling
    cubic: float  # y = x − cubic·x³


class ClipperUnit(NonlinearUnit):
    step: ClipperStep

    def _structures(self) -> list[ClipperData]:
        step = self.step
        # The cubic levels off at an input of `limit`, where its output is two thirds of that.
        limit = 1.5 * step.ceiling if step.soft else step.ceiling
        cubic = 1 / (3 * limit**2) if step.soft else 0.0
        return [ClipperData(channel, limit, cubic) for channel in step.channels]
