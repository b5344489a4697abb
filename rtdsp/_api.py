"""The public interface. A name listed here is a promise to keep it working."""

from rtdsp.chain.chain import Chain
from rtdsp.chain.stage import Stage
from rtdsp.chain.stages.bank import Bank
from rtdsp.chain.stages.biquads import Allpass, Highshelf, Lowshelf, Notch, Peak
from rtdsp.chain.stages.coefficients import Coefficients
from rtdsp.chain.stages.delay import Delay
from rtdsp.chain.stages.fir import Fir
from rtdsp.chain.stages.gain import Gain
from rtdsp.chain.stages.limiter import Limiter
from rtdsp.chain.stages.mix import Mix
from rtdsp.engine.processor import Processor
from rtdsp.errors import (
    AudioFileError,
    DeviceError,
    Error,
    PresetError,
    StageError,
    UnstableError,
    UsageError,
)
from rtdsp.formats.library import load, save
from rtdsp.live.child import list_devices
from rtdsp.live.live import Live

__all__ = [
    "Allpass",
    "AudioFileError",
    "Bank",
    "Chain",
    "Coefficients",
    "Delay",
    "DeviceError",
    "Error",
    "Fir",
    "Gain",
    "Highshelf",
    "Limiter",
    "Live",
    "Lowshelf",
    "Mix",
    "Notch",
    "Peak",
    "PresetError",
    "Processor",
    "Stage",
    "StageError",
    "UnstableError",
    "UsageError",
    "list_devices",
    "load",
    "save",
]
