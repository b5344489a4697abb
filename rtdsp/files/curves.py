"""Reads curves from files: measurements, impulse responses, targets, calibrations, recordings."""

import contextlib
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from rtdsp.decoding import decode
from rtdsp.errors import AudioFileError, MeasurementError, UsageError
from rtdsp.files.places import PathLike
from rtdsp.files.read.reader import open_audio
from rtdsp.fitting import targets
from rtdsp.fitting.curve import Curve
from rtdsp.fitting.impulse import impulse_curve
from rtdsp.fitting.tone import tone_curve
from rtdsp.public import require, require_path
from rtdsp.rates import HIGHEST_RATE, LOWEST_RATE
from rtdsp.text import plain, quoted
from rtdsp.text_curves import MAX_BYTES, checked_calibration, checked_curve, named, read_curves

Source: TypeAlias = PathLike | tuple[ArrayLike, ArrayLike]
Sources: TypeAlias = Source | Iterable[Source]

_MAX_IMPULSE_FRAMES = 1 << 23


def read_measurements(sources: Sources, column: str | None = None) -> list[Curve]:
    curves = []
    for source in _listed(sources):
        is_file = isinstance(source, str | os.PathLike)
        curves += read_measurement(source, column) if is_file else [_from_arrays(source)]
    return curves


def read_measurement(path: PathLike, column: str | None = None) -> list[Curve]:
    """Reads the curves in a text file or an impulse response: one, or one for each side."""
    data = _read(path)
    if "\0" in decode(data[:4096] + b"  "):
        return named(_impulse_curves(path), os.fspath(path))
    require("column", column, str | None, "a column's name")
    return read_curves(data, os.fspath(path), column)


def read_target(target: Sources | None) -> list[Curve]:
    """Reads a target: "flat", "room" or measurements. Given None, it lets `goals_for` choose."""
    if not isinstance(target, str):
        return [] if target is None else read_measurements(target)
    if target in targets.NAMED:
        return [targets.NAMED[target]()]
    if not os.path.lexists(target):
        raise MeasurementError(
            f"there is no target {quoted(target, 200)}; give flat, room or a file. "
            "rtdsp bundles no published curves"
        )
    return read_measurement(target)


def read_calibration(path: PathLike) -> Curve:
    require_path("calibration", path)
    return checked_calibration(read_curves(_read(path), os.fspath(path))[0])


def read_tones(paths: Sources, notices: list[str]) -> list[Curve]:
    """Returns the long-term spectrum of each recording, and adds any problems to `notices`."""
    curves = []
    for path in _listed(paths):
        if not isinstance(path, str | os.PathLike):
            raise UsageError("give each recording as a path")
        with open_audio(path) as source, _errors_naming(path):
            if not LOWEST_RATE <= source.rate <= HIGHEST_RATE:
                raise MeasurementError(f"has a rate of {source.rate} Hz, which is not audio")
            curves += named([tone_curve(source.blocks(), source.rate)], os.fspath(path))
        notices += source.warnings
    return curves


def _listed(sources: Any) -> list[Any]:
    """Returns one source or several as a list. A pair of arrays counts as one source."""
    if isinstance(sources, str | os.PathLike):
        return [sources]
    listed = list(sources) if isinstance(sources, Iterable) else []
    if not listed:
        raise UsageError("give a path, a pair of arrays (Hz and dB), or a list of either")
    is_pair = len(listed) == 2 and all(
        isinstance(each, np.ndarray | list | tuple) and all(map(np.isscalar, each[:1]))
        for each in listed
    )
    return [listed] if is_pair else listed


def _from_arrays(pair: Any) -> Curve:
    try:
        hz, db = np.array(pair, dtype=np.float64).reshape(2, len(pair[0]))
    except (TypeError, ValueError, LookupError):
        raise UsageError("give a curve as two arrays of one length: Hz and dB") from None
    with _errors_naming("the curve"):
        return named([checked_curve(hz, db)], "curve")[0]


def _read(path: PathLike) -> bytes:
    try:
        with Path(path).open("rb") as file:
            return file.read(MAX_BYTES + 1)
    except OSError as error:
        raise MeasurementError(f"cannot read {plain(str(path))}: {error.strerror}") from None


def _impulse_curves(path: PathLike) -> list[Curve]:
    """Returns the frequency response of an impulse file, or of each side if the two differ."""
    with _errors_naming(path):
        try:
            with open_audio(path) as source:
                if source.channels > 2:
                    raise MeasurementError(f"has {source.channels} channels; give one or two")
                blocks = [np.zeros((0, source.channels))]
                for block in source.blocks():
                    blocks.append(block.copy())
                    if sum(map(len, blocks)) > _MAX_IMPULSE_FRAMES:
                        raise MeasurementError(
                            "is too long for an impulse response; "
                            "--like matches a recording's tone to another's"
                        )
        except AudioFileError:
            raise MeasurementError(
                "is neither text nor audio; in REW, use File, Export, Measurement as text"
            ) from None
        rows = np.vstack(blocks).T
        if len(rows) == 1 or np.array_equal(*rows) or not rows.any(axis=1).all():
            return [impulse_curve(rows.sum(axis=0), source.rate)]
        curves = (impulse_curve(row, source.rate) for row in rows)
        return [Curve(each.hz, each.db, side=side) for each, side in zip(curves, "LR", strict=True)]


@contextlib.contextmanager
def _errors_naming(name: PathLike) -> Iterator[None]:
    """Puts `name` at the start of the message of any `MeasurementError`."""
    try:
        yield
    except MeasurementError as error:
        raise MeasurementError(f"{plain(os.fspath(name))} {error}") from None
