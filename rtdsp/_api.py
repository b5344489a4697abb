"""The public interface. A name listed here is a promise to keep it working."""

from rtdsp.chain import stages
from rtdsp.chain.chain import Chain
from rtdsp.chain.stage import Stage
from rtdsp.chain.stages import *  # noqa: F403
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
    "AudioFileError",
    "Chain",
    "DeviceError",
    "Error",
    "FileOutcome",
    "FileResult",
    "Fit",
    "Live",
    "Loudness",
    "MeasurementError",
    "PresetError",
    "Processor",
    "Stage",
    "StageError",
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
__all__ += stages.__all__
