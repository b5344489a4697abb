"""Reads the pipeline of a configuration for CamillaDSP 1 to 4."""

import re
from dataclasses import dataclass

import numpy as np

from rtdsp.chain.channels import MAX_CHANNELS
from rtdsp.chain.stages.routing import Gain, Mix
from rtdsp.formats.camilladsp.filters import FilterDefinitions, linear_gain
from rtdsp.formats.camilladsp.processors import read_processor
from rtdsp.formats.common.nodes import Node, parse_yaml
from rtdsp.formats.common.reading import Fault, PresetFile, Reading
from rtdsp.rates import HIGHEST_RATE, LOWEST_RATE
from rtdsp.text import counted, quoted, suggestion


def read(source: PresetFile, reading: Reading) -> None:
    read_tree(parse_yaml(source.text), reading)


def read_tree(root: Node, reading: Reading) -> None:
    if root.entries() and all(map(_is_filter, root.entries().values())):
        root = Node({"filters": root}, root.line)
    root.only("title", "description", "devices", "filters", "mixers", "processors", "pipeline")
    reading.name = root.text_at("title", reading.name)
    reading.description = root.text_at("description", "")
    steps = root.get("pipeline") or _pipeline_of_fragment(root, reading)
    if steps.value == []:
        raise Fault("the pipeline is empty, so CamillaDSP would apply no filter", steps.line)
    rate = inputs = None
    if devices := root.get("devices"):
        if samplerate := devices.get("samplerate"):
            rate = samplerate.integer(LOWEST_RATE, HIGHEST_RATE)
        if (capture := devices.get("capture")) and capture.get("channels"):
            inputs = capture["channels"].integer(1, MAX_CHANNELS)
    pipeline = _Pipeline(root, FilterDefinitions(reading, rate, inputs), reading, inputs)
    for step in steps.items() if isinstance(steps.value, list) else [steps]:
        with reading.at(step.line):
            if not step.flag_at("bypassed"):
                pipeline.add(step)
    pipeline.flush()
    # A pipeline of only volume and dither filters gives notices but no stages, and is still valid.
    if root.get("pipeline") and reading.notices() and not (reading.stages or reading.unsupported):
        reading.add(Gain())


def _is_filter(node: Node) -> bool:
    return isinstance(node.value, dict) and bool(node.get("type") and node.get("parameters"))


def _pipeline_of_fragment(root: Node, reading: Reading) -> Node:
    """Makes up a pipeline for a file of filters alone, as Room EQ Wizard and others export."""
    filters = root.get("filters")
    if not filters or any(map(root.get, ("devices", "mixers", "processors"))):
        raise Fault("there is no pipeline, so CamillaDSP would apply none of the filters; add one")
    words = set(re.findall(r"[a-z]+", " ".join(filters.entries()).lower()))
    if words & {"l", "left"} and words & {"r", "right"}:
        raise Fault("there is no pipeline to say which filters are for which channel; add one")
    reading.notice("there is no pipeline, so the filters are applied in order, to every channel")
    names = [Node(name, node.line) for name, node in filters.entries().items()]
    return Node({"type": Node("Filter", root.line), "names": Node(names, root.line)}, root.line)


@dataclass
class _Pipeline:
    root: Node
    filters: FilterDefinitions
    reading: Reading
    count: int | None  # the number of channels at this point of the pipeline
    # The last step's filter names and channels, held so that like steps on other channels can join.
    waiting: tuple[list[Node], set[int] | None] | None = None

    def add(self, step: Node) -> None:
        kind = step["type"].choice(("Filter", "Mixer", "Processor"))
        if kind == "Filter":
            step.only("type", "channel", "channels", "names", "bypassed", "description")
            self._wait(step["names"].items(), self._channels(step))
            return
        step.only("type", "name", "bypassed", "description")
        self.flush()
        node = self._find(f"{kind.lower()}s", step["name"])
        with self.reading.at(node.line):
            if kind == "Processor":
                self.reading.add(*read_processor(step["name"].text(), node, self.count))
            else:
                self._mix(node)

    def flush(self) -> None:
        if self.waiting is None:
            return
        (names, channels), self.waiting = self.waiting, None
        whole = channels is None or len(channels) == self.count
        selection = None if whole else sorted(channel + 1 for channel in channels or ())
        for name in names if selection != [] else ():
            node = self._find("filters", name)
            with self.reading.at(node.line):
                stages = self.filters.stages(name.text(), node)
                self.reading.add(
                    *(s.replace(channels=selection) if selection else s for s in stages)
                )

    def _wait(self, names: list[Node], channels: set[int] | None) -> None:
        if self.waiting and channels is not None:
            before, taken = self.waiting
            same = [name.text() for name in names] == [name.text() for name in before]
            if same and taken is not None and taken.isdisjoint(channels):
                taken |= channels
                return
        self.flush()
        self.waiting = names, channels

    def _channels(self, step: Node) -> set[int] | None:
        given = step.get("channels") or step.get("channel")
        if given is None:
            return None
        items = given.value if isinstance(given.value, list) else [given]
        return {item.integer(0, (self.count or MAX_CHANNELS) - 1) for item in items}

    def _find(self, section: str, name: Node) -> Node:
        defined = self.root.get(section) or Node({}, name.line)
        wanted = self.filters.substitute(name.text().strip())
        if (found := defined.get(wanted)) is None:
            hint = f"; {suggestion(wanted, list(defined.entries())[:50])}" if defined.value else ""
            raise Fault(f"{quoted(wanted)} is not among the {section}{hint}", name.line)
        return found

    def _mix(self, node: Node) -> None:
        node.only("channels", "mapping", "description", "labels")
        inputs, outputs = (node["channels"][key].integer(1, MAX_CHANNELS) for key in ("in", "out"))
        if self.count not in (None, inputs):
            raise Fault(f"the mixer takes {counted(inputs, 'channel')}, but gets {self.count}")
        matrix = np.zeros((outputs, inputs))
        for mapping in node["mapping"].items():
            mapping.only("dest", "sources", "mute")
            row = mapping["dest"].integer(0, outputs - 1)
            for source in () if mapping.flag_at("mute") else mapping["sources"].items():
                source.only("channel", "gain", "scale", "inverted", "mute")
                matrix[row, source["channel"].integer(0, inputs - 1)] += linear_gain(source)
        self.count = outputs
        # An identity mixer is left out, since it would tie the preset to one channel count.
        if not np.array_equal(matrix, np.eye(inputs)):
            self.reading.add(Mix(matrix=matrix.tolist()))
