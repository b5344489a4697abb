"""Writes a chain as a configuration for CamillaDSP 3 and 4."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import yaml

from rtdsp.arrays import to_db
from rtdsp.chain.steps import Convolution, DelayLine, Matrix, NonlinearStep
from rtdsp.chain.steps.banded import BandedStep
from rtdsp.chain.steps.clipper import ClipperStep
from rtdsp.chain.steps.dynamics import DynamicsStep
from rtdsp.design.core.sections import Section
from rtdsp.formats.camilladsp.filters import BIQUADS
from rtdsp.formats.camilladsp.processors import has_processor, write_processors
from rtdsp.formats.common import shapes
from rtdsp.formats.common.cookbook_match import Cookbook, match_first_order
from rtdsp.formats.common.writing import Filters, FractionalDelay, Writing, Written, is_linear

_Table = dict[str, Any]
_TYPES = {shape: name for name, shape in BIQUADS.items()}
_SUBSAMPLE = (
    "CamillaDSP delays between samples with a shorter all-pass than ours, so its delay is less "
    "exact in the top octaves"
)


class _Text(str):
    """Marks the user's own text, which is always written on one line and in double quotes."""


class _Dumper(yaml.SafeDumper):
    pass


_Dumper.add_representer(
    _Text, lambda dumper, text: dumper.represent_scalar("tag:yaml.org,2002:str", str(text), '"')
)


def holds(step: Written) -> bool:
    if isinstance(step, BandedStep):
        return has_processor(step)
    return is_linear(step) or isinstance(step, ClipperStep | FractionalDelay)


def write(writing: Writing) -> str:
    filters: _Table = {}
    mixers: _Table = {}
    processors: _Table = {}
    pipeline: list[_Table] = []
    count = writing.inputs
    for part in writing.parts():
        if isinstance(part, Matrix):
            name = f"mix_{len(mixers) + 1}"
            mixers[name] = _mixer(part)
            pipeline.append({"type": "Mixer", "name": name})
            count = len(part.gains)
            continue
        if isinstance(part, BandedStep):
            for processor in write_processors(part, count):
                name = f"{processor['type'].lower()}_{len(processors) + 1}"
                processors[name] = processor
                pipeline.append({"type": "Processor", "name": name})
            if isinstance(part, DynamicsStep):
                writing.notices.append(
                    f"the {writing.origins[part].type} is approximated, since CamillaDSP reads "
                    "levels in another way and has no knee or hold; set its threshold by ear"
                )
            continue
        for channels, definitions in _steps(part, writing):
            names = []
            for kind, parameters in definitions:
                names.append(f"{parameters.get('type', kind).lower()}_{len(filters) + 1}")
                filters[names[-1]] = {"type": kind, "parameters": parameters}
            pipeline.append({"type": "Filter", "channels": list(channels), "names": names})
    config = {
        "title": _Text(writing.chain.name),
        "description": _Text(writing.chain.description),
        "devices": {
            "samplerate": writing.rate,
            "chunksize": 1024,
            "capture": {"type": "Alsa", "channels": writing.inputs, "device": "hw:Loopback,1"},
            "playback": {"type": "Alsa", "channels": writing.outputs, "device": "default"},
        },
        "filters": filters,
        "mixers": mixers,
        "processors": processors,
        "pipeline": pipeline,
    }
    return (
        "# For CamillaDSP 3 or 4. Put your own devices under capture and playback.\n"
        + yaml.dump(
            {key: value for key, value in config.items() if value},
            Dumper=_Dumper,
            sort_keys=False,
            allow_unicode=True,
            width=1 << 30,
        )
    )


def _steps(
    part: Filters | DelayLine | FractionalDelay | Convolution | NonlinearStep, writing: Writing
) -> Iterator[tuple[tuple[int, ...], list[tuple[str, _Table]]]]:
    """Yields each pipeline step as its channels, and the type and parameters of its filters."""
    if isinstance(part, Filters):
        yield part.channels, _filters(part, writing.rate)
    elif isinstance(part, DelayLine):
        yield part.channels, [("Delay", {"delay": part.frames, "unit": "samples"})]
    elif isinstance(part, FractionalDelay):
        if _SUBSAMPLE not in writing.notices:
            writing.notices.append(_SUBSAMPLE)
        delay = {"delay": shapes.tidy(part.samples), "unit": "samples", "subsample": True}
        yield part.channels, [("Delay", delay)]
    elif isinstance(part, ClipperStep):
        limit = round(float(to_db(part.ceiling)), 10)
        yield part.channels, [("Limiter", {"clip_limit": limit, "soft_clip": part.soft})]
    elif isinstance(part, Convolution):
        name = writing.add_response(part.taps).name
        for row in range(len(part.taps)):
            parameters = {"type": "Wav", "filename": name, "channel": row}
            yield part.channels[row :: len(part.taps)], [("Conv", parameters)]


def _filters(part: Filters, rate: int) -> list[tuple[str, _Table]]:
    biquads = [_biquad(each, rate) for each in part.sections]
    part = replace(part, level=part.level * math.prod(factor for _, factor in biquads))
    filters = [("Biquad", parameters) for parameters, _ in biquads]
    if not part.level:
        return [("Gain", {"gain": 0.0, "mute": True}), *filters]
    if part.needs_level:
        return [("Gain", {"gain": part.db, "inverted": part.level < 0}), *filters]
    return filters


def _biquad(section: Cookbook | Section, rate: int) -> tuple[_Table, float]:
    """Returns a Biquad's parameters, and the remaining linear gain, which goes in a Gain filter."""
    if isinstance(section, Cookbook):
        gain = {} if section.gain is None else {"gain": section.gain}
        return {"type": _TYPES[section.shape], "freq": section.freq, **gain, "q": section.q}, 1.0
    if found := match_first_order(section, rate):
        shape, freq, factor = found
        return {"type": f"{_TYPES[shape]}FO", "freq": freq}, factor
    b0, b1, b2, _, a1, a2 = section
    return {"type": "Free", "b0": b0, "b1": b1, "b2": b2, "a1": a1, "a2": a2}, 1.0


def _mixer(part: Matrix) -> _Table:
    outputs, inputs = part.gains.shape
    mapping = [
        {
            "dest": output,
            "sources": [
                {"channel": index, "gain": abs(gain), "scale": "linear", "inverted": gain < 0}
                for index, gain in enumerate(row)
                if gain
            ],
        }
        for output, row in enumerate(part.gains.tolist())
        if any(row)
    ]
    return {"channels": {"in": inputs, "out": outputs}, "mapping": mapping}
