"""Exports a filter for other programs. Every number is written with all its digits."""

import json
from collections.abc import Iterable

from rtdsp.chain.stage import Notify
from rtdsp.chain.transfer import MAX_FACTORED_TAPS
from rtdsp.datasheet import headers
from rtdsp.datasheet.sheet import Sheet
from rtdsp.design.core.pairing import balanced
from rtdsp.design.core.sections import require_stable
from rtdsp.errors import StageError

# More taps would not fit on a command line, nor run in real time by direct convolution.
_MOST_TAPS = 4096


def export(sheet: Sheet, format: str, name: str, notify: Notify) -> str:
    """Returns the filter in `format`. `name` is the prefix of a C header's identifiers."""
    if format == "json":
        return json.dumps(sheet.to_dict(), allow_nan=False)
    if format == "sos":
        return _csv(sheet)
    require_stable(sheet.filter.sos)
    if len(sheet.filter.taps) > _MOST_TAPS:
        raise StageError(
            f"{format} takes at most {_MOST_TAPS:,} taps, not {len(sheet.filter.taps):,}; "
            "--export json has them all, as b"
        )
    if format == "c":
        return headers.plain_c(sheet, name)
    if format == "cmsis":
        return headers.cmsis(sheet, name, notify)
    notify(f"this is right only for audio at {sheet.filter.rate:g} Hz; --rate designs for another")
    return _sox(sheet) if format == "sox" else _ffmpeg(sheet)


def _csv(sheet: Sheet) -> str:
    if sheet.filter.sections is None:
        raise StageError(
            f"these {len(sheet.filter.taps):,} taps cannot be factored into sections (the most is "
            f"{MAX_FACTORED_TAPS}); --export json has them, as b"
        )
    return "\n".join(_joined(row, ",") for row in sheet.filter.sections)


def _sox(sheet: Sheet) -> str:
    taps, sos = sheet.filter.taps, sheet.filter.sos
    # SoX clips between effects, so no section may be louder than it has to be.
    effects = [f"biquad {_joined(row)}" for row in (balanced(sos) if len(sos) else ())]
    if len(taps) > 1:
        # SoX takes the middle tap as time zero, so leading zeros move the first tap there.
        effects.append(f"fir {'0 ' * (len(taps) - 1)}{_joined(taps)}")
    return " ".join(effects)


def _ffmpeg(sheet: Sheet) -> str:
    row = "biquad=b0={}:b1={}:b2={}:a0={}:a1={}:a2={}:precision=f64"
    filters = [row.format(*_joined(each).split()) for each in sheet.filter.sos]
    if len(sheet.filter.taps) > 1:
        taps = _joined(sheet.filter.taps)
        filters.append(f"aiir=z={taps}:p=1:k=1:format=tf:process=d:precision=dbl:normalize=0")
    return ",".join(filters)


def _joined(values: Iterable[float], separator: str = " ") -> str:
    return separator.join(repr(float(value) + 0.0) for value in values)
