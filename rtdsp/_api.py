"""The public interface. A name listed here is a promise to keep it working."""

from rtdsp.chain.chain import Chain
from rtdsp.chain.stage import Stage
from rtdsp.chain.stages.autogain import Autogain
from rtdsp.chain.stages.bank import Bank
from rtdsp.chain.stages.biquads import Allpass, Highshelf, Lowshelf, Notch, Peak
from rtdsp.chain.stages.camilla import CamillaCompressor, CamillaGate
from rtdsp.chain.stages.classical import Bandpass, Bandstop, Highpass, Lowpass
from rtdsp.chain.stages.clipper import Clipper
from rtdsp.chain.stages.coefficients import Coefficients
from rtdsp.chain.stages.contour import Contour
from rtdsp.chain.stages.delay import Delay
from rtdsp.chain.stages.dynamics import Compressor, Deesser, Dynamic, Gate, Multiband
from rtdsp.chain.stages.fir import Fir
from rtdsp.chain.stages.follower import CalfDeesser, Follower
from rtdsp.chain.stages.gain import Gain
from rtdsp.chain.stages.graphic import Graphic
from rtdsp.chain.stages.limiter import Limiter
from rtdsp.chain.stages.lsp_filter import LspFilter
from rtdsp.chain.stages.mapped import Analog, Transform
from rtdsp.chain.stages.mix import Mix
from rtdsp.chain.stages.polezero import Polezero
from rtdsp.chain.stages.small import Average, Placement, Simple
from rtdsp.chain.stages.spec import Spec
from rtdsp.engine.processor import Processor
from rtdsp.errors import (
    AudioFileError,
    DeviceError,
    Error,
    MeasurementError,
    PresetError,
    StageError,
    UnstableError,
    UsageError,
)
from rtdsp.files.batch.batch import FileOutcome, process_files
from rtdsp.files.fit import fit
from rtdsp.files.loudness import Loudness, loudness
from rtdsp.files.process import FileResult, process_file
from rtdsp.fitting.result import Fit
from rtdsp.formats.export import export
from rtdsp.formats.library import load, save
from rtdsp.live.live import Live
from rtdsp.live.supervision.audio_process import list_devices

__all__ = [
    "Allpass",
    "Analog",
    "AudioFileError",
    "Autogain",
    "Average",
    "Bandpass",
    "Bandstop",
    "Bank",
    "CalfDeesser",
    "CamillaCompressor",
    "CamillaGate",
    "Chain",
    "Clipper",
    "Coefficients",
    "Compressor",
    "Contour",
    "Deesser",
    "Delay",
    "DeviceError",
    "Dynamic",
    "Error",
    "FileOutcome",
    "FileResult",
    "Fir",
    "Fit",
    "Follower",
    "Gain",
    "Gate",
    "Graphic",
    "Highpass",
    "Highshelf",
    "Limiter",
    "Live",
    "Loudness",
    "Lowpass",
    "Lowshelf",
    "LspFilter",
    "MeasurementError",
    "Mix",
    "Multiband",
    "Notch",
    "Peak",
    "Placement",
    "Polezero",
    "PresetError",
    "Processor",
    "Simple",
    "Spec",
    "Stage",
    "StageError",
    "Transform",
    "UnstableError",
    "UsageError",
    "export",
    "fit",
    "list_devices",
    "load",
    "loudness",
    "process_file",
    "process_files",
    "save",
]
