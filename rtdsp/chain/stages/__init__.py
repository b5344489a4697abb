"""The one list of stage types. To register a stage, import it here and name it in `__all__`."""

from rtdsp.chain.stage import Stage
from rtdsp.chain.stages.autogain import Autogain
from rtdsp.chain.stages.biquads import Allpass, Highshelf, Lowshelf, Notch, Peak
from rtdsp.chain.stages.camilla import CamillaCompressor, CamillaGate
from rtdsp.chain.stages.classical import Bandpass, Bandstop, Highpass, Lowpass, Spec
from rtdsp.chain.stages.clipper import Clipper
from rtdsp.chain.stages.coefficients import Coefficients, Polezero
from rtdsp.chain.stages.contour import Contour
from rtdsp.chain.stages.dynamics import Compressor, Deesser, Dynamic, Gate, Multiband
from rtdsp.chain.stages.equalizers import Bank, Graphic
from rtdsp.chain.stages.fir import Fir
from rtdsp.chain.stages.follower import CalfDeesser, Follower
from rtdsp.chain.stages.limiter import Limiter
from rtdsp.chain.stages.lsp_filter import LspFilter
from rtdsp.chain.stages.mapped import Analog, Transform
from rtdsp.chain.stages.routing import Delay, Gain, Mix
from rtdsp.chain.stages.small import Average, Placement, Simple

# Each becomes a public class of `rtdsp`. Help and menus list them in this order, a family a row.
# fmt: off
__all__ = [  # noqa: RUF022
    "Bank", "Graphic", "Gain", "Peak", "Lowshelf", "Highshelf", "Notch", "Allpass", "Contour",
    "Lowpass", "Highpass", "Bandpass", "Bandstop", "Spec", "Analog", "Transform",
    "Simple", "Placement", "Polezero", "Average", "Coefficients",
    "Fir", "Mix", "Delay",
    "Compressor", "Gate", "Deesser", "Dynamic", "Multiband", "Limiter", "Clipper", "Autogain",
    "LspFilter", "Follower", "CalfDeesser", "CamillaCompressor", "CamillaGate",
]
# fmt: on
STAGE_TYPES: dict[str, type[Stage]] = {globals()[name].type: globals()[name] for name in __all__}
# The heading over the stages that are `_for_compatibility`, which come last.
COMPATIBILITY_HEADING = "To match other programs' presets"
