"""One file of a batch, as an executor gets it."""

import os
from dataclasses import dataclass
from pathlib import Path

from rtdsp.atomic import draft_path, publish_new
from rtdsp.chain.stage import with_absolute_files
from rtdsp.errors import AudioFileError
from rtdsp.files import safety
from rtdsp.files.places import describe
from rtdsp.files.process import Conversion, FileResult, Progress


@dataclass(frozen=True)
class Task(Conversion):
    input: Path
    output: Path
    version: safety.Version = None  # If given, the input must still be at this version.

    def for_another_process(self) -> "Task":
        """Returns the same task for another process, which has another working folder.

        A cluster repeats a task if its worker dies, and the repeat could not tell its own earlier
        output from someone else's file. So the worker writes a draft, and `publish` names it here.
        """
        settings = self.settings
        may_replace = settings.force or settings.in_place
        staging = None if may_replace else draft_path(Path(os.path.realpath(self.output)))
        version = safety.version(self.input) if settings.in_place else None
        chain = self.chain.with_stages(map(with_absolute_files, self.chain))
        input, output = self.input.absolute(), self.output.absolute()
        return Task(input, output, chain, settings, self.levelling, staging, version)

    def publish(self) -> None:
        """Gives the staged output its name. Call this once `run` has succeeded."""
        if self.staging:
            try:
                publish_new(self.staging, Path(os.path.realpath(self.output)))
            except OSError as error:
                name = describe(self.output)
                raise AudioFileError(f"cannot write {name}: {error.strerror}") from None

    def run(self, progress: Progress | None = None) -> FileResult:
        if self.version and self.version != safety.version(self.input):
            raise AudioFileError(
                f"{describe(self.input)} has changed since the batch began, perhaps by a worker "
                "that was lost just as it finished; it is not filtered again"
            )
        try:
            self.output.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            folder = describe(self.output.parent)
            raise AudioFileError(f"cannot make the folder {folder}: {error.strerror}") from None
        return super().run(progress)
