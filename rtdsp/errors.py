"""Every expected failure. A message names the cause, the value, the limit and the remedy."""


class Error(Exception):
    """The base of everything that rtdsp raises on purpose. Its one argument is the message."""


class UsageError(Error, ValueError):
    """A wrong call: an argument that could never work. Commands exit with 2."""


class CallError(UsageError, TypeError):
    """An argument is missing, misspelt or one too many, which Python reports as a `TypeError`."""


class StageError(Error, ValueError):
    """A stage that is misspelt, out of range, or impossible at this rate or channel count."""


class NyquistError(StageError):
    """A frequency at or above half the sample rate."""


class UnstableError(StageError):
    """A filter with a pole on or outside the unit circle."""


class PresetError(Error):
    """A preset that cannot be found, read or written."""


class UnsupportedError(PresetError):
    """A preset with steps that rtdsp cannot reproduce. The rest of it could be read."""

    ADVICE = "--skip-unsupported goes on without it"

    def advising(self, advice: str) -> PresetError:
        """Returns this error with other `advice`, for callers that have no --skip-unsupported."""
        return PresetError(str(self).replace(self.ADVICE, advice))


class AudioFileError(Error):
    """An audio file that cannot be read or written."""


class MeasurementError(Error):
    """A measurement, target or calibration that cannot be read or used."""


class DeviceError(Error):
    """An audio device that is missing, ambiguous or will not run."""


class EngineError(Error):
    """The kernels could not be compiled or loaded."""


class UpgradedError(EngineError):
    """The installed code is no longer the code that is running."""

    def __init__(
        self, message: str = "rtdsp has been updated while it ran; start it again"
    ) -> None:
        super().__init__(message)
