"""Finds the filter in a configuration, and the channels that it runs on."""

import re
from collections.abc import Iterator

from rtdsp.chain.channels import MAX_CHANNELS, channel_index, read_speakers
from rtdsp.chain.stages.routing import Gain
from rtdsp.formats.common import shapes
from rtdsp.formats.common.nodes import Node
from rtdsp.formats.common.reading import Fault, PresetFile, Reading
from rtdsp.formats.pipewire import spa_json
from rtdsp.formats.pipewire.builtins import Builtins
from rtdsp.formats.pipewire.graph import FilterGraph
from rtdsp.formats.pipewire.signals import SILENCE, Signal, add_stages
from rtdsp.rates import HIGHEST_RATE, LOWEST_RATE


def read(source: PresetFile, reading: Reading) -> None:
    root = spa_json.parse(source.text)
    filters = _filters(root, Node({}, 1))
    if (first := next(filters, None)) is None:
        raise Fault("this is a configuration for PipeWire, but it has no filter.graph")
    for other, _ in filters:
        with reading.at(other.line):
            reading.notice("left out, since only the file's first filter is read")
    graph, arguments = first
    reading.name = arguments.text_at("node.description", reading.name)
    given = _setting(arguments, "capture", "audio.rate")
    rate = given.integer(LOWEST_RATE, HIGHEST_RATE) if given else shapes.USUAL_RATE
    if file := graph.get("equalizer.filepath"):
        with reading.at(file.line):
            reading.add(*Builtins(reading, rate).read_autoeq(file.text()))
        return
    if graph.get("capture.volumes") or graph.get("playback.volumes"):
        reading.notice("the controls that follow the volume keep the values in the file")
    _add_graph(FilterGraph(graph, reading, rate), arguments, reading)


def _filters(node: Node, parent: Node) -> Iterator[tuple[Node, Node]]:
    """Yields each graph and its arguments, whether in a module, a WirePlumber rule or alone."""
    if isinstance(node.value, dict) and (node.get("nodes") or node.get("equalizer.filepath")):
        yield node, parent if isinstance(parent.value, dict) else node
    elif isinstance(node.value, dict | list):
        for child in node.value.values() if isinstance(node.value, dict) else node.value:
            yield from _filters(child, node)


def _add_graph(graph: FilterGraph, arguments: Node, reading: Reading) -> None:
    width = len(graph.inputs)
    count, positions = _channels(arguments, "capture")
    inputs = [Signal() for _ in range(min(count or max(width, 2), MAX_CHANNELS))]
    outputs = []
    for instance in range(max(1, len(inputs) // width)):
        outputs += graph.run(inputs[instance * width :], instance)
    count, output_positions = _channels(arguments, "playback")
    count = count or (len(inputs) if len(graph.outputs) == width else len(outputs))
    outputs = (outputs + [SILENCE] * count)[: min(count, MAX_CHANNELS)]
    if all(signal is SILENCE for signal in outputs):
        raise Fault("no sound gets from the graph's inputs to its outputs; check its links")
    add_stages(_in_our_order(inputs, positions), _in_our_order(outputs, output_positions), reading)
    if not reading.stages and not reading.unsupported:
        reading.add(Gain(db=0))


def _setting(arguments: Node, side: str, key: str) -> Node | None:
    own = arguments.get(f"{side}.props")
    return (own and own.get(key)) or arguments.get(key)


def _channels(arguments: Node, side: str) -> tuple[int, list[str]]:
    """Returns a stream's channel count, or 0 if it is not given, and its speaker positions."""
    positions: list[str] = []
    if given := _setting(arguments, side, "audio.position"):
        items = given.value if isinstance(given.value, list) else [given]
        positions = re.findall(r"\w+", " ".join(item.text() for item in items))
    count = _setting(arguments, side, "audio.channels")
    return len(positions) or (count.integer(1, MAX_CHANNELS) if count else 0), positions


def _in_our_order(signals: list[Signal], positions: list[str]) -> list[Signal]:
    """Puts the signals in our channel order, if `positions` has just our layout's speakers."""
    count = len(signals)
    places = [channel_index(name, count) for name in read_speakers(positions, len(positions))]
    if len(places) != count or set(places) != set(range(count)):
        return signals
    return [signals[places.index(place)] for place in range(count)]
