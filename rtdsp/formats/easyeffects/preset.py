"""Works out which plugins of a preset are active and in what order, and reads them."""

from collections.abc import Callable

from rtdsp.chain.stage import Stage
from rtdsp.chain.stages.routing import Gain
from rtdsp.formats.common import shapes
from rtdsp.formats.common.nodes import Node
from rtdsp.formats.common.reading import Fault, Reading, Unsupported
from rtdsp.formats.easyeffects import calf, convolver, dynamics, equalizer, levels, stereo
from rtdsp.formats.easyeffects.settings import EffectSettings
from rtdsp.text import quoted

# These are in the order that PulseEffects uses when a preset gives none.
_PLUGINS: dict[str, Callable[[EffectSettings], list[Stage]]] = {
    "limiter": levels.limiter,
    "autogain": levels.autogain,
    "gate": dynamics.gate,
    "expander": dynamics.expander,
    "compressor": dynamics.compressor,
    "multiband_compressor": dynamics.multiband_compressor,
    "convolver": convolver.convolver,
    "stereo_tools": stereo.stereo_tools,
    "equalizer": equalizer.equalizer,
    "delay": stereo.delay,
    "deesser": calf.deesser,
    "crossfeed": stereo.crossfeed,
    "loudness": levels.loudness,
    "maximizer": levels.maximizer,
    "filter": equalizer.single_filter,
}
_METERS = ("level_meter", "spectrum")
_MOST_PLUGINS = 256


def read_preset(root: Node, reading: Reading) -> None:
    plugins = _active_plugins(_side(root, reading), reading)
    if foreign := [name for name in plugins if _kind(name) not in _PLUGINS]:
        with reading.at(plugins[foreign[0]].line):
            names = ", ".join(map(quoted, foreign[:30]))
            raise Unsupported(f"the {'plugins' if len(foreign) > 1 else 'plugin'} {names}")
    for name, node in plugins.items():
        if name not in foreign:
            with reading.at(node.line):
                reading.add(*_stages(_kind(name), node, reading))
    if not (reading.stages or reading.unsupported):
        reading.notice("no plugin in it changes the sound")
        reading.add(Gain())


def _side(root: Node, reading: Reading) -> Node:
    """Prefers the output's effects, even if bypassed, so that a microphone's never play instead."""
    output, input = root.get("output"), root.get("input")
    if output and input and _has_effects(input):
        if not _has_effects(output):
            reading.notice("there are no effects for output, so those for input are read")
            return input
        reading.notice("read the effects for output, and left out those for input")
    if side := output or input:
        return side
    raise Fault("this JSON is not from EasyEffects: it has no 'output' or 'input'")


def _has_effects(side: Node) -> bool:
    """Whether the side has any effect. PulseEffects lists all, and `state` marks those added."""
    plugins = (n for name, n in side.entries().items() if _kind(name.lower()) not in _METERS)
    return any(isinstance(n.value, dict) and n.flag_at("state", True) for n in plugins)


def _kind(name: str) -> str:
    return name.partition("#")[0]


def _active_plugins(side: Node, reading: Reading) -> dict[str, Node]:
    present = {name.lower(): n for name, n in side.entries().items() if isinstance(n.value, dict)}
    if len(present) > _MOST_PLUGINS:
        raise Fault(f"a preset holds at most {_MOST_PLUGINS} plugins", side.line)
    order = side.get("plugins_order")
    if order and order.value != "":  # PulseEffects writes an empty list as "".
        names = [item.text().strip().lower() for item in order.items()]
    elif present:
        places = {kind: place for place, kind in enumerate(_PLUGINS)}
        names = sorted(present, key=lambda name: places.get(_kind(name), 0))
    else:
        raise Fault(f"this JSON is not from EasyEffects: {side.name} has no plugins", side.line)
    # PulseEffects lists every plugin, and one without settings is off.
    lists_all = any(node.get("state") for node in present.values())
    plugins = {}
    for name in names:
        if _kind(name) in _METERS:
            continue
        if (node := side.get(name) or side.get(f"{name}#0")) is None:
            if not lists_all:
                reading.notice(f"left out {quoted(name)}, which is listed but has no settings")
        elif not node.flag_at("bypass") and node.flag_at("state", True):
            plugins[name] = node
    if not order and len(plugins) > 1:
        reading.notice("there is no plugins_order, so the plugins are in PulseEffects' usual order")
    return plugins


def _stages(kind: str, node: Node, reading: Reading) -> list[Stage]:
    settings = EffectSettings(node, kind.replace("_", " "), reading)
    settings.ignore("bypass", "state")
    # Two PulseEffects plugins call the input gain "input", and some exceed EasyEffects' 36 dB.
    before = settings.db("input" if settings.has("input") else "input-gain", 0, -120, 72)
    after = settings.db("output-gain", 0, -120, 72)
    stages = _PLUGINS[kind](settings)
    settings.report_unknown()
    return [*shapes.level(before), *stages, *shapes.level(after)]
