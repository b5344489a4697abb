"""Opens any audio output for writing."""

import contextlib
import errno
import functools
import os
import shutil
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import BinaryIO, Protocol, TypeAlias, cast

from rtdsp.atomic import replacing
from rtdsp.errors import AudioFileError
from rtdsp.files import places
from rtdsp.files.containers.riff import Chunk
from rtdsp.files.containers.subtypes import Samples
from rtdsp.files.metadata.metadata import Metadata
from rtdsp.files.render.overlap import CallThread
from rtdsp.files.target import Target
from rtdsp.files.write.pcm_writer import PcmWriter

Write: TypeAlias = Callable[[Samples], object]
Inspect: TypeAlias = Callable[[Path], object]


class _SampleWriter(Protocol):
    def write(self, block: Samples) -> None: ...

    def finish(self, trailing: Sequence[Chunk] = ()) -> None: ...


@contextlib.contextmanager
def open_output(
    place: places.Place,
    name: str,
    target: Target,
    metadata: Metadata,
    inspect: Inspect,
    *,
    overwrite: bool,
    always_inspect: bool = False,
) -> Iterator[Write]:
    """Yields a function that takes blocks. A file gets its name only if the body succeeds.

    `inspect` gets the finished file before it is published, and may raise to discard it. PCM WAV
    and raw audio go straight to a stream, with no file to inspect, unless `always_inspect` is set.
    """
    path = places.as_path(place)
    try:
        if path and not places.is_stream(place):
            with (
                replacing(path, overwrite=overwrite, sweep=False) as draft,
                _to_file(draft, target, metadata, inspect) as write,
            ):
                yield write
        else:
            opened = path.open("wb") if path else contextlib.nullcontext(cast(BinaryIO, place))
            flows = target.is_plain and not always_inspect
            with opened as stream, _to_stream(stream, target, metadata, inspect, flows) as write:
                yield write
    except OSError as error:
        if places.reader_has_left(place, error):
            raise BrokenPipeError(errno.EPIPE, os.strerror(errno.EPIPE)) from None
        reason = error.strerror or error
        raise AudioFileError(f"cannot write {name}: {reason}") from None


@contextlib.contextmanager
def _to_file(path: Path, target: Target, metadata: Metadata, inspect: Inspect) -> Iterator[Write]:
    with contextlib.ExitStack() as stack:
        writer = _writer(path, target, metadata, stack)
        worker = CallThread(stack)
        yield functools.partial(worker.call, writer.write)
        worker.call(writer.finish, metadata.take_chunks())
        worker.wait()
    metadata.tag(path)
    inspect(path)


@contextlib.contextmanager
def _to_stream(
    stream: BinaryIO, target: Target, metadata: Metadata, inspect: Inspect, flows: bool
) -> Iterator[Write]:
    # This uses no thread, since one that is stuck on a pipe could not be interrupted.
    if flows:
        rewind = places.can_rewind(stream)
        writer = PcmWriter(stream, target, metadata.take_chunks(leading_only=rewind), rewind=rewind)
        yield writer.write
        writer.finish(metadata.take_chunks() if rewind else ())
        metadata.give_up_chunks()
        return
    with contextlib.ExitStack() as stack:
        scratch = places.scratch_path(stack)
        with _to_file(scratch, target, metadata, inspect) as write:
            yield write
        with scratch.open("rb") as encoded:
            shutil.copyfileobj(encoded, stream)
        stream.flush()


def _writer(
    path: Path, target: Target, metadata: Metadata, stack: contextlib.ExitStack
) -> _SampleWriter:
    if target.is_plain:
        # The mode is not "wb", because on ext4 closing a truncated file waits for the disk.
        file = stack.enter_context(path.open("r+b"))
        return PcmWriter(file, target, metadata.take_chunks(leading_only=True), rewind=True)
    if target.muxer:
        from rtdsp.files.write.ffmpeg_writer import FfmpegWriter

        return FfmpegWriter(path, target, metadata.chapters(), stack)
    from rtdsp.files.write.sndfile_writer import SndfileWriter

    return SndfileWriter(path, target, metadata.strings(), stack)
