"""Audacity's Filter Curve and Graphic EQ: an exported preset, a macro, or the older XML."""

import itertools
import math
import re
from xml.etree import ElementTree

import numpy as np

from rtdsp.chain.stage import Stage
from rtdsp.chain.stages.fir import Fir
from rtdsp.chain.stages.routing import Gain
from rtdsp.formats.common import shapes
from rtdsp.formats.common.numbers import number
from rtdsp.formats.common.reading import Fault, PresetFile, Reading, Unsupported
from rtdsp.text import quoted

_USUAL_LENGTH = 8191
MAX_POINTS = 1000
_POINTS_IT_READS = 200
_LOWEST_HZ = 20  # the low end of Audacity's logarithmic frequency axis
_LOWEST_DB, _HIGHEST_DB = -120, 60
# A line that is straight over linear frequency is redrawn in these steps over log frequency.
_DB_A_STEP, _STEPS_AN_OCTAVE = 1, 12
_CURVES = ("filtercurve", "graphiceq", "equalization")
_SETTING = re.compile(r'\b(\w++)\s*+=\s*+(?:"([^"]*+)"|([^\s"]*+))')
# These macro commands do not change the sound.
_SILENT = re.compile(
    r"comment|message|sel(?:ect(?:all|none|tracks|time)?|all|track\w+|start|end)|export\w*|save\w*"
    r"|close|fit\w+|zoom\w*|measurerms|acxcheck|curs\w+"
)
_Points = list[tuple[float, float]]


def read(source: PresetFile, reading: Reading) -> None:
    if source.text.lstrip().startswith("<"):
        _read_xml(source.text, reading)
        return
    for line, text in _commands(source):
        written, colon, settings = text.partition(":")
        command = re.sub(r"[\s_-]", "", written.lower())
        with reading.at(line):
            if command in _CURVES:
                reading.add(_read_curve(settings, reading))
            elif not colon or command == "notes":
                reading.pass_over(text)
            elif not _SILENT.fullmatch(command):
                raise Unsupported(f"Audacity's {quoted(written)}")


def _commands(source: PresetFile) -> list[tuple[int, str]]:
    """Returns each command with its line number, rejoining lines that an editor or forum broke."""
    commands: list[tuple[int, list[str]]] = []
    for line, text in source.lines():
        if commands and _SETTING.match(text):
            commands[-1][1].append(text)
        elif not text.startswith(("#", "//")):
            commands.append((line, [text]))
    return [(line, re.sub("[“”„″]", '"', " ".join(parts))) for line, parts in commands]


def _read_curve(text: str, reading: Reading) -> Stage:
    if rest := _SETTING.sub("", text).strip():
        raise Fault(f'cannot read {quoted(rest)}; write as in f0="100" v0="-3"')
    values = {key.lower(): in_quotes or bare for key, in_quotes, bare in _SETTING.findall(text)}
    numbered = {key for key in values if re.fullmatch(r"[fv]\d+", key)}
    if not numbered and (name := values.get("use_preset") or values.get("curvename")):
        raise Unsupported(f"the curve {quoted(name)}, whose points are not in this file")
    for key in values.keys() - numbered - {"filterlength", "interpolatelin", "curvename"}:
        if key != "interpolationmethod":  # That key only moves the sliders between the points.
            raise Fault(f"{quoted(key)} is not a setting of a curve")
    if len(numbered) > 2 * MAX_POINTS:
        raise Fault(f"a curve has at most {MAX_POINTS:,} points")
    points = []
    for index in range(math.ceil(len(numbered) / 2)):
        for key in {f"f{index}", f"v{index}"} - numbered:
            raise Fault(f"the curve has no {key}")
        points.append((number(values[f"f{index}"]), number(values[f"v{index}"])))
    if any(hz <= 0 for hz, _ in points):
        reading.notice("Audacity itself ends the curve before a point at 0 Hz")
    if len(points) > _POINTS_IT_READS:
        reading.notice(f"Audacity itself reads only the first {_POINTS_IT_READS} points")
    over_hz = values.get("interpolatelin", "0").lower() in ("1", "true")
    return _stage(points, over_hz, number(values.get("filterlength", str(_USUAL_LENGTH))))


def _read_xml(text: str, reading: Reading) -> None:
    if "<!ENTITY" in text:
        raise Fault("this XML defines entities, which Audacity's curves never do")
    try:
        curves = list(ElementTree.fromstring(text.strip()).iter("curve"))
    except ElementTree.ParseError as error:
        raise Fault(
            f"this is not valid XML: {error.msg.split(':')[0]}", error.position[0]
        ) from None
    drawn = [curve for curve in curves if len(curve)]
    for index, curve in enumerate(drawn):
        points = [(number(each.get("f", "")), number(each.get("d", ""))) for each in curve]
        reading.add(_stage(points, False, _USUAL_LENGTH).replace(enabled=not index))
    if len(drawn) > 1:
        names = (f"{n} {quoted(each.get('name'), 30)}" for n, each in enumerate(drawn[:30], 1))
        reading.notice(f"each curve is a stage, and only the first is on: {', '.join(names)}")


def _stage(points: _Points, over_hz: bool, length: float) -> Stage:
    if not points:
        return Gain()
    hz, db = np.array(sorted((max(hz, 1e-3), db) for hz, db in points)).T
    axis = np.asarray if over_hz else np.log
    # Audacity first trims the curve to its frequency axis, and only then limits the gains.
    lowest, top = hz[0] if over_hz else max(hz[0], _LOWEST_HZ), shapes.USUAL_RATE / 2
    edges = {lowest, *([top] if hz[0] < top < hz[-1] else [])} - set(hz)
    points = [(edge, shapes.tidy(np.interp(axis(edge), axis(hz), db))) for edge in edges]
    points += zip(hz[hz >= lowest].tolist(), db[hz >= lowest].tolist(), strict=True)
    points = sorted((at, min(max(gain, _LOWEST_DB), _HIGHEST_DB)) for at, gain in points)
    curve = _straight_over_hz(points) if over_hz else points
    return Fir(curve=curve, length=round(length), window="blackman")


def _straight_over_hz(points: _Points) -> _Points:
    dense = points[:1]
    for (low, before), (high, after) in itertools.pairwise(points):
        steps = max(abs(after - before) / _DB_A_STEP, _STEPS_AN_OCTAVE * math.log2(high / low))
        between = np.geomspace(low, high, math.ceil(steps * (after != before)) + 1)[1:-1]
        dense += [
            (round(hz, 4), round(np.interp(hz, [low, high], [before, after]), 4)) for hz in between
        ]
        dense.append((high, after))
    return dense
