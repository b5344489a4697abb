"""Writes a chain as a PipeWire filter-chain module: a sink that plays into the default sink."""

import json
import math
import re
from dataclasses import replace
from typing import Any

from rtdsp.chain.channels import layout
from rtdsp.chain.steps import Convolution, DelayLine, Matrix
from rtdsp.chain.steps.clipper import ClipperStep
from rtdsp.design.core.section_form import AnalogForm
from rtdsp.design.core.sections import Section
from rtdsp.formats.common.cookbook_match import Cookbook, unwarped
from rtdsp.formats.common.numbers import spell
from rtdsp.formats.common.writing import Filters, Part, Writing, Written, is_linear
from rtdsp.formats.pipewire.builtins import SHAPES
from rtdsp.formats.pipewire.portable import (
    HIGHEST_Q,
    PASSES,
    PortableBiquad,
    portable,
    suits_any_rate,
)
from rtdsp.text import listed, plain

_Table = dict[str, Any]
_LABELS = {shape: label for label, shape in SHAPES.items()}
_NEEDS_CLAMP = (
    "it uses clamp, which older PipeWire such as Debian 12's lacks, and then leaves the whole "
    "equalizer out; 'rtdsp live --system' works there too"
)
_MIXER_INPUTS, _HIGHEST_MIXER_GAIN = 8, 10.0
_POSITIONS = {"L": "FL", "R": "FR", "C": "FC"}


class _GraphBuilder:
    def __init__(self) -> None:
        self.nodes: list[_Table] = []
        self.links: list[_Table] = []
        self.too_sharp: list[str] = []  # the filters that PipeWire 1.6 will play wrongly

    def add(self, label: str, sources: dict[str, str], **settings: _Table) -> str:
        """Adds a node, links its ports to the nodes in `sources`, and returns its name."""
        name = f"{label}_{len(self.nodes) + 1}"
        self.nodes.append({"type": "builtin", "name": name, "label": label, **settings})
        self.links += [
            {"output": f"{source}:Out", "input": f"{name}:{port}"}
            for port, source in sources.items()
        ]
        return name

    def mix(self, terms: list[tuple[str, float]]) -> str:
        terms = [self._within_limits(source, gain) for source, gain in terms]
        if len(terms) == 1:
            # PipeWire 0.3.65 ignores the gain of a mixer's only input, so it gets two halves.
            terms = [(terms[0][0], terms[0][1] / 2)] * 2
        while len(terms) > _MIXER_INPUTS:
            terms = [(self.mix(terms[:_MIXER_INPUTS]), 1.0), *terms[_MIXER_INPUTS:]]
        sources = {f"In {port}": source for port, (source, _) in enumerate(terms, 1)}
        gains = {f"Gain {port}": gain for port, (_, gain) in enumerate(terms, 1)}
        return self.add("mixer", sources, control=gains)

    def _within_limits(self, source: str, gain: float) -> tuple[str, float]:
        """Adds nodes to bring a mixer's gain within 0 to 10, the range of PipeWire 1.6.0."""
        if gain < 0:
            # Old releases have no "invert" node, but an all-pass with a Q of 0 inverts in all.
            source = self.add("bq_allpass", {"In": source}, control={"Freq": 1000, "Q": 0})
        gain = abs(gain)
        while gain > _HIGHEST_MIXER_GAIN:
            source, gain = self.mix([(source, _HIGHEST_MIXER_GAIN)]), gain / _HIGHEST_MIXER_GAIN
        return source, gain


def holds(step: Written) -> bool:
    return is_linear(step) or (isinstance(step, ClipperStep) and not step.soft)


def write(writing: Writing) -> str:
    graph = _GraphBuilder()
    starts = [graph.add("copy", {}) for _ in range(writing.inputs)]
    ends = list(starts)
    parts = writing.parts()
    for part in parts:
        if isinstance(part, Matrix):
            rows = (zip(ends, row, strict=True) for row in part.gains.tolist())
            ends = [graph.mix([t for t in terms if t[1]] or [(ends[0], 0.0)]) for terms in rows]
            continue
        file = writing.add_response(part.taps) if isinstance(part, Convolution) else None
        for turn, channel in enumerate(part.channels):
            source = {"In": ends[channel]}
            if isinstance(part, Filters):
                ends[channel] = _add_filters(graph, ends[channel], part, writing.rate)
            elif isinstance(part, DelayLine):
                # An extra quarter sample gives the same delay whether PipeWire rounds or truncates.
                seconds = (part.frames + 0.25) / writing.rate
                settings = {
                    "config": {"max-delay": seconds + 0.01},
                    "control": {"Delay (s)": seconds},
                }
                ends[channel] = graph.add("delay", source, **settings)
            elif isinstance(part, ClipperStep):
                limits = {"Min": -part.ceiling, "Max": part.ceiling}
                ends[channel] = graph.add("clamp", source, control=limits)
            elif isinstance(part, Convolution):
                config = {"filename": str(file), "channel": turn % len(part.taps)}
                ends[channel] = graph.add("convolver", source, config=config)
    title = plain(writing.chain.name)[:200] or "rtdsp"
    node_name = re.sub(r"[^a-z0-9]+", "_", title.lower()).strip("_") or "rtdsp"
    arguments = {
        "node.description": title,
        "media.name": title,
        **({"audio.rate": writing.rate} if any(map(_depends_on_rate, parts)) else {}),
        "filter.graph": {
            "nodes": graph.nodes,
            "links": graph.links,
            "inputs": [f"{name}:In" for name in starts],
            "outputs": [f"{name}:Out" for name in ends],
        },
        "capture.props": _stream(f"effect_input.{node_name}", writing.inputs)
        | {"media.class": "Audio/Sink"},
        "playback.props": _stream(f"effect_output.{node_name}", writing.outputs)
        | {"node.passive": True},
    }
    notes = [
        "Put this file in ~/.config/pipewire/pipewire.conf.d/ and restart PipeWire.",
        *map(plain, writing.chain.description.splitlines()),
    ]
    warnings = [_NEEDS_CLAMP] if any(node["label"] == "clamp" for node in graph.nodes) else []
    warnings += [_too_sharp(graph.too_sharp)] if graph.too_sharp else []
    notes += [f"Note that {warning}." for warning in warnings]
    writing.notices += warnings
    # Without nofail, a PipeWire that lacks one of the filters would not start at all.
    name = "libpipewire-module-filter-chain"
    modules = [{"name": name, "flags": ["nofail"], "args": arguments}]
    return "".join(f"# {note}\n" for note in notes) + f"context.modules = {_spell(modules, '')}\n"


def _too_sharp(filters: list[str]) -> str:
    return (
        f"PipeWire 1.6 and later limit a filter's Q to {HIGHEST_Q} and its boost to 20 dB, so they "
        f"will play {listed(list(dict.fromkeys(filters)))} wrongly; earlier releases do not, and "
        "'rtdsp live --system' is right on all"
    )


def _name(section: Cookbook | Section, rate: int) -> str:
    if isinstance(section, Cookbook):
        return f"the {section.shape} at {section.freq:g} Hz (Q {section.q:.3g})"
    return f"the section at {unwarped(AnalogForm.of(section).warped, rate):.0f} Hz"


def _add_filters(graph: _GraphBuilder, end: str, part: Filters, rate: int) -> str:
    sections = [portable(each, rate) for each in part.sections]
    part = replace(part, level=part.level * math.prod(each.level for each in sections))
    if part.needs_level:
        end = graph.mix([(end, part.level)])
    for section, each in zip(part.sections, sections, strict=True):
        if not each.is_within_limits:
            graph.too_sharp.append(_name(section, rate))
        for biquad in each.series:
            end = _add_biquad(graph, end, biquad)
        if each.branches:
            end = graph.mix([(_add_biquad(graph, end, b), gain) for b, gain in each.branches])
    return end


def _add_biquad(graph: _GraphBuilder, source: str, biquad: PortableBiquad) -> str:
    # For a low-pass or high-pass, only a Q of 0 means 0.707 in every release.
    control = {"Freq": biquad.freq, "Q": 0 if biquad.shape in PASSES else biquad.q}
    control |= {} if biquad.gain is None else {"Gain": biquad.gain}
    rounded = {name: float(f"{value:.10g}") for name, value in control.items()}
    return graph.add(_LABELS[biquad.shape], {"In": source}, control=rounded)


def _depends_on_rate(part: Part) -> bool:
    if isinstance(part, Filters):
        return not all(map(suits_any_rate, part.sections))
    return isinstance(part, Convolution | DelayLine)


def _stream(name: str, count: int) -> _Table:
    speakers = ["MONO"] if count == 1 else [_POSITIONS.get(s, s) for s in layout(count)]
    speakers += [f"AUX{index}" for index in range(count - len(speakers))]
    return {"node.name": name, "audio.channels": count, "audio.position": speakers}


def _spell(value: Any, indent: str | None) -> str:
    """Formats PipeWire's relaxed JSON. A node, a link, or a value with no `indent` is one line."""
    if not isinstance(value, dict | list):
        return spell(value) if isinstance(value, float) else json.dumps(value, ensure_ascii=False)
    if isinstance(value, dict) and ("label" in value or "output" in value):
        indent = None
    if isinstance(value, list) and all(isinstance(item, str) for item in value):
        indent = None
    inner = None if indent is None else indent + "    "
    if isinstance(value, dict):
        keys = (f'"{key}"' if " " in key else key for key in value)
        items = [f"{k} = {_spell(v, inner)}" for k, v in zip(keys, value.values(), strict=True)]
    else:
        items = [_spell(item, inner) for item in value]
    opening, closing = "{}" if isinstance(value, dict) else "[]"
    if indent is None:
        return " ".join([opening, *items, closing])
    return "".join([opening, *(f"\n{inner}{item}" for item in items), f"\n{indent}{closing}"])
