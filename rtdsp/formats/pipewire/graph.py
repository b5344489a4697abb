"""Follows a graph's links from its inputs to its outputs."""

import graphlib
import re
from collections.abc import Sequence
from typing import NamedTuple

from rtdsp.chain.channels import MAX_CHANNELS
from rtdsp.formats.common.nodes import Node
from rtdsp.formats.common.reading import Fault, Reading, Unsupported
from rtdsp.formats.pipewire.builtins import SHAPES, Builtins, section_of
from rtdsp.formats.pipewire.signals import SILENCE, Signal, mixed
from rtdsp.text import quoted, suggestion

MAX_NODES = 10_000
_EIGHT = range(1, 9)
_ONE_PATH = ("copy", "invert", "linear", "clamp", "delay", "bq_raw", "convolver", *SHAPES)
# These are the names of the input ports and output ports for each node label.
_PORTS = {
    **{label: (["In"], ["Out"]) for label in _ONE_PATH},
    **{
        label: ([f"In {n}" for n in _EIGHT], [f"Out {n}" for n in _EIGHT])
        for label in ("param_eq", "dcblock")
    },
    "mixer": ([f"In {n}" for n in _EIGHT], ["Out"]),
}
_IN, _OUT = 0, 1


class _Port(NamedTuple):
    node: str
    name: str


class FilterGraph:
    def __init__(self, graph: Node, reading: Reading, rate: float) -> None:
        self._reading, self._builtins = reading, Builtins(reading, rate)
        self._nodes: dict[str, Node] = {}
        if not 0 < len(graph["nodes"].items()) <= MAX_NODES:
            raise Fault(f"a graph has from 1 to {MAX_NODES:,} nodes", graph["nodes"].line)
        for node in graph["nodes"].items():
            if self._nodes.setdefault(name := node.text_at("name", ""), node) is not node:
                raise Fault(f"two nodes are called {quoted(name)}; rename one", node.line)
        # A plug-in's ports are known only from the links that name them.
        self._ports = {name: _PORTS.get(self._label(name), ([], [])) for name in self._nodes}
        self._feeds: dict[_Port, _Port] = {}
        for link in _listed(graph, "links"):
            with reading.at(link.line):
                self._link(link)
        names = list(self._nodes)
        self.inputs = self._ends(_listed(graph, "inputs"), names[0], _IN)
        self.outputs = self._ends(_listed(graph, "outputs"), names[-1], _OUT)
        self._order = self._nodes_in_use()

    def run(self, inputs: Sequence[Signal], instance: int) -> list[Signal]:
        """Returns the output signals. PipeWire runs one `instance` for each set of channels."""
        given = dict(zip(self.inputs, inputs, strict=False))
        made: dict[_Port | None, Signal] = {}
        for name in self._order:
            ins, outs = ([_Port(name, port) for port in side] for side in self._ports[name])
            heard = [given.get(p) or made.get(self._feeds.get(p), SILENCE) for p in ins]
            # If the node is skipped as unsupported, its input passes straight through.
            made |= zip(outs, (heard or [SILENCE]) * len(outs), strict=False)
            with self._reading.at(self._nodes[name].line):
                made |= zip(outs, self._through(name, heard, instance), strict=True)
        return [made.get(port, SILENCE) for port in self.outputs]

    def _through(self, name: str, heard: list[Signal], instance: int) -> list[Signal]:
        node, label = self._nodes[name], self._label(name)
        if label not in _PORTS:
            what = node.text_at("label", "") or node.text_at("plugin", name)
            raise Unsupported(f"the {quoted(node['type'].text())} node {quoted(what, 100)}")
        if label == "mixer":
            control = section_of(node, "control", *(f"gain {n}" for n in _EIGHT))
            gains = [control.number_at(f"gain {n}", 1) for n in _EIGHT]
            return [mixed(zip(heard, gains, strict=True))]
        return [
            s if s is SILENCE else s.through(self._builtins.stages(label, node, port, instance))
            for port, s in enumerate(heard)
        ]

    def _label(self, name: str) -> str:
        node = self._nodes[name]
        return node["label"].text().lower() if node["type"].text().lower() == "builtin" else ""

    def _link(self, link: Node) -> None:
        if re.search(r":(?:Notify|Current)$", link["output"].text()):
            raise Unsupported("a link between controls")
        source = self._port(link["output"], next(iter(self._nodes)), _OUT)
        target = self._port(link["input"], next(reversed(self._nodes)), _IN)
        if self._feeds.setdefault(target, source) != source:
            raise Fault(f"two links end at {quoted(':'.join(target))}; join them with a mixer")

    def _port(self, written: Node, usual_node: str, side: int) -> _Port:
        node, colon, port = written.text().partition(":")
        node, port = (node, port) if colon else (usual_node, node)
        if node not in self._nodes:
            hint = suggestion(node, list(self._nodes)[:50])
            raise Fault(f"there is no node {quoted(node)}; {hint}", written.line)
        known = self._ports[node][side]
        if self._label(node) not in _PORTS:
            known[:] = sorted({*known, port})
            if len(known) > MAX_CHANNELS:
                raise Fault(f"{quoted(node)} has over {MAX_CHANNELS} ports", written.line)
            return _Port(node, port)
        for index, name in enumerate(known):
            if port.lower() in (name.lower(), str(index)):
                return _Port(node, name)
        raise Fault(
            f"{quoted(node)} has no {quoted(port)}; it has {', '.join(known)}", written.line
        )

    def _ends(self, listed: list[Node], usual_node: str, side: int) -> list[_Port | None]:
        """Returns the graph's inputs (the first node's by default) or outputs (the last's)."""
        if listed:
            return [
                None if each.value in (None, "null") else self._port(each, usual_node, side)
                for each in listed
            ]
        known = self._ports[usual_node][side]
        if not known:  # A plug-in is assumed to have as many ports as on its other side.
            known += map(str, range(len(self._ports[usual_node][1 - side]) or 1))
        return [_Port(usual_node, port) for port in known]

    def _nodes_in_use(self) -> list[str]:
        """Returns the nodes that lead to an output, each after the nodes that feed it."""
        sources: dict[str, set[str]] = {name: set() for name in self._nodes}
        for target, source in self._feeds.items():
            sources[target.node].add(source.node)
        try:
            order = list(graphlib.TopologicalSorter(sources).static_order())
        except graphlib.CycleError as cycle:
            name = cycle.args[1][0]
            raise Fault(f"the links run in a circle through {quoted(name)}") from None
        used = {port.node for port in self.outputs if port}
        for name in reversed(order):
            if name in used:
                used |= sources[name]
            else:
                with self._reading.at(self._nodes[name].line):
                    self._reading.notice("left out, since no link leads from it to an output")
        return [name for name in order if name in used]


def _listed(graph: Node, key: str) -> list[Node]:
    return found.items() if (found := graph.get(key)) else []
