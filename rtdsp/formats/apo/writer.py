"""Writes a chain as Equalizer APO's commands."""

import itertools
import re
from collections.abc import Iterator, Sequence

from rtdsp.chain.stages.fir import Fir
from rtdsp.chain.steps import Convolution, DelayLine, Matrix
from rtdsp.formats.apo.lines import written_points
from rtdsp.formats.apo.reader import DESCRIPTION, IIR_RATE, NAME
from rtdsp.formats.common.cookbook_match import Cookbook
from rtdsp.formats.common.numbers import spell
from rtdsp.formats.common.writing import Filters, Writing, is_linear
from rtdsp.text import plain

_TYPES = {
    "peak": "PK",
    "lowshelf": "LSC",
    "highshelf": "HSC",
    "lowpass": "LPQ",
    "highpass": "HPQ",
    "bandpass": "BP",
    "notch": "NO",
    "allpass": "AP",
}
holds = is_linear


def write(writing: Writing) -> str:
    lines = list(_commands(writing))
    has_iir = any(" IIR Order 2 " in line for line in lines)
    if has_iir or writing.files:
        writing.notices.append(
            f"this is right only on a device that runs at {writing.rate} Hz; --rate sets that"
        )
    if writing.outputs > writing.inputs:
        writing.notices.append(f"this needs a device with {writing.outputs} channels")
    chain = writing.chain
    top = [NAME + plain(chain.name)] if chain.name else []
    top += [DESCRIPTION + plain(line) for line in chain.description.splitlines()]
    top += [f"{IIR_RATE}{writing.rate}"] if has_iir else []
    return "".join(f"{line}\n" for line in [*top, *lines])


def _commands(writing: Writing) -> Iterator[str]:
    real = max(writing.inputs, writing.outputs)

    def name(index: int) -> str:
        return f"V{index + 1}" if index >= real else "LR"[index] if real == 2 else str(index + 1)

    numbers = itertools.count(1)
    selected = tuple(range(real))
    for part in writing.parts():
        if isinstance(part, Matrix):
            yield "Copy: " + " ".join(
                f"{name(output)}="
                + ("+".join(f"{spell(g)}*{name(i)}" for i, g in enumerate(row) if g) or "0")
                for output, row in enumerate(part.gains.tolist())
            )
            continue
        if part.channels != selected:
            selected = part.channels
            yield "Channel: " + " ".join(map(name, selected))
        if isinstance(part, Filters):
            if part.level <= 0:
                # Preamp can neither invert nor mute.
                copies = (f"{n}=-1*{n}" if part.level else f"{n}=0" for n in map(name, selected))
                yield "Copy: " + " ".join(copies)
            yield from _filters(part, numbers)
        elif isinstance(part, DelayLine):
            yield f"Delay: {_decimal(part.frames * 1000 / writing.rate)} ms"
        elif isinstance(part, Convolution):
            yield _convolution(part, writing)
    if writing.outputs < real:
        yield "Copy: " + " ".join(f"{name(index)}=0" for index in range(writing.outputs, real))


def _filters(part: Filters, numbers: Iterator[int]) -> Iterator[str]:
    if part.level and not -200 <= part.db <= 120:
        row = _row([abs(part.level), 0, 1, 0])
        yield f"Filter {next(numbers)}: ON IIR Order 1 Coefficients {row}"
    elif (part.level and part.db) or (part.level > 0 and not part.sections):
        yield f"Preamp: {spell(part.db)} dB"
    for each in part.sections:
        if isinstance(each, Cookbook):
            gain = "" if each.gain is None else f" Gain {spell(each.gain)} dB"
            text = f"{_TYPES[each.shape]} Fc {_decimal(each.freq)} Hz{gain} Q {spell(each.q)}"
        else:
            text = f"IIR Order 2 Coefficients {_row(each)}"
        yield f"Filter {next(numbers)}: ON {text}"


def _convolution(part: Convolution, writing: Writing) -> str:
    stage = writing.origins[part]
    if isinstance(stage, Fir) and (points := written_points(stage)):
        return "GraphicEQ: " + "; ".join(f"{_decimal(hz)} {spell(db)}" for hz, db in points)
    return f"Convolution: {writing.add_response(part.taps).name}"


def _row(values: Sequence[float]) -> str:
    return " ".join(map(spell, values))


def _decimal(value: float) -> str:
    """Formats a number, avoiding exactly three decimals, which APO would read as thousands."""
    return re.sub(r"\.\d{3}$", r"\g<0>0", spell(value, 10))
