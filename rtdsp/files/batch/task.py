"""One file of a batch, as an executor gets it."""

import os
from dataclasses import dataclass
from pathlib import Path

from rtdsp.atomic import draft_path, publish_new
from rtdsp.chain.chain import Chain
from rtdsp.chain.file_paths import with_absolute_files
from rtdsp.errors import AudioFileError
from rtdsp.files import safety
from rtdsp.files.job.findings import Levels
from rtdsp.files.job.levelling import Levelling
from rtdsp.files.places import describe
from rtdsp.files.process import FileResult, Progress, convert, rehearse
from rtdsp.files.settings import FileSettings


@dataclass(frozen=True)
class Task:
    input: Path
    output: Path
    chain: Chain
    settings: FileSettings
    levelling: Levelling | None = None  # as one of an album
    version: safety.Version = None  # of an input that must be as it was
    staging: Path | None = None  # where the output waits for `publish`

    def for_elsewhere(self) -> "Task":
        """Another process has another folder, and a cluster repeats a task if its worker dies.

        A repeat could not tell its own earlier output from someone else's file, so a new output
        gets its name here, from `publish`.
        """
        settings = self.settings
        may_replace = settings.force or settings.in_place
        staging = None if may_replace else draft_path(Path(os.path.realpath(self.output)))
        version = safety.version(self.input) if settings.in_place else None
        chain = self.chain.with_stages(map(with_absolute_files, self.chain))
        input, output = self.input.absolute(), self.output.absolute()
        return Task(input, output, chain, settings, self.levelling, version, staging)

    def rehearse(self, progress: Progress | None = None) -> Levels:
        return rehearse(
            self.input, self.output, self.chain, self.settings, progress, self.levelling
        )

    def publish(self) -> None:
        """Once `run` has succeeded."""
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
        return convert(
            self.input,
            self.output,
            self.chain,
            self.settings,
            progress,
            self.staging,
            self.levelling,
        )
