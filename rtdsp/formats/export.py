"""Writes a chain in another program's format."""

import importlib
import os
from collections.abc import Iterable
from pathlib import Path

from rtdsp.atomic import is_read_only
from rtdsp.chain.chain import Chain, require_chain
from rtdsp.chain.channels import CHANNELS
from rtdsp.chain.kinds import SAMPLE_RATE
from rtdsp.errors import PresetError, StageError, UsageError
from rtdsp.formats import minidsp
from rtdsp.formats.common.reading import Fault
from rtdsp.formats.common.storing import store
from rtdsp.formats.common.writers import WRITERS, writer_for
from rtdsp.formats.common.writing import Writing
from rtdsp.public import checked_call, require_path
from rtdsp.rates import DEFAULT_RATE
from rtdsp.text import plain


@checked_call
def export(
    chain: Chain,
    path: str | os.PathLike[str],
    *,
    to: str | None = None,
    rate: float | None = None,
    channels: int | None = None,
    channel: int | str | None = None,
    skip_unsupported: bool = False,
    force: bool = False,
) -> tuple[str, ...]:
    """Writes `chain` as a preset for another program, and returns the notices about it.

    chain, path : The `Chain`, and the file to write.
    to : The format: "toml", "apo" (.txt), "camilladsp" (.yml), "minidsp", "pipewire" (.conf) or
        "wav". The default is that of the path's extension.
    rate, channels : The sample rate in Hz and the number of inputs, for which all formats but TOML
        are worked out. The default rate is 44,100, or 96,000 for miniDSP.
    channel : One output, by name or counted from 1, whose filters alone are written.
    skip_unsupported : Leaves out the stages that the format cannot hold.
    force : Replaces a file that exists.

    >>> notices = rtdsp.export(rtdsp.load("bass-boost"), "room.yml", rate=48000)
    """
    require_chain(chain)
    require_path("path", path)
    out = Path(path)
    name = writer_for(out, to)
    if name == "toml":
        if channel is not None:
            raise UsageError("a TOML preset is always written whole; leave out --channel")
        return _export_toml(chain, out, force)
    try:
        usual = minidsp.DEFAULT_RATE if name == "minidsp" else DEFAULT_RATE
        rate = SAMPLE_RATE.read(usual if rate is None else rate)
        selection = None if channel is None else CHANNELS.read([channel])
    except StageError as error:
        raise UsageError(str(error)) from None
    output = selection[0] if selection else None
    writing = Writing(chain, out, int(rate), channels)
    writer = importlib.import_module(f"rtdsp.formats.{WRITERS[name].module}")
    writing.gather(WRITERS[name].title, writer.holds, skip_unsupported, output)
    content = writer.write(writing)
    # The export is written last, so that it never names a response file that does not exist.
    files = {**writing.files, out: content}
    _check_places(files, force)
    for file, data in files.items():
        store(file, data, force)
    needs = (f"it needs {plain(file.name)}, written beside it" for file in writing.files)
    return (*writing.notices, *needs)


def _export_toml(chain: Chain, out: Path, force: bool) -> tuple[str, ...]:
    from rtdsp.formats.toml.writer import write

    _check_places([out], force)
    try:
        content = write(chain, out)
    except Fault:
        content = write(chain, out, afresh=True)
    store(out, content, force)
    return ()


def _check_places(files: Iterable[Path], force: bool) -> None:
    for file in files:
        if is_read_only(file):
            raise PresetError(f"{plain(str(file))} is read-only, so it is not replaced")
        if os.path.lexists(file) and not force:
            raise PresetError(f"{plain(str(file))} exists; --force replaces it")
