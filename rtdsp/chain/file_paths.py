"""The files that a stage names."""

from pathlib import Path

from rtdsp.chain.kinds import FilePath
from rtdsp.chain.stage import Stage


def files_of(stage: Stage) -> dict[str, Path]:
    """The file under each key that names one."""
    names = [key.name for key in stage.keys() if isinstance(key.kind, FilePath)]  # noqa: SIM118
    return {name: Path(file) for name in names if (file := getattr(stage, name))}


def with_absolute_files(stage: Stage) -> Stage:
    """The same stage for a process in another folder."""
    files = {name: file.absolute() for name, file in files_of(stage).items()}
    return stage.replace(**files) if files else stage
