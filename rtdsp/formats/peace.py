"""Reads Peace's presets, which have INI sections for each speaker and use APO's filter types."""

import re
from dataclasses import dataclass

from rtdsp.chain.kinds import SWITCH
from rtdsp.chain.stage import Stage
from rtdsp.chain.stages import STAGE_TYPES
from rtdsp.formats.apo.band import ApoBand
from rtdsp.formats.apo.lines import curve
from rtdsp.formats.apo.routing import ChannelRouter
from rtdsp.formats.common import shapes
from rtdsp.formats.common.numbers import Locale, number
from rtdsp.formats.common.reading import Fault, PresetFile, Reading, Unsupported
from rtdsp.text import quoted

# These follow Peace's menu. The last four are shelves with a Q: two by center, two by corner.
_TYPES = "PK LPQ HPQ BP LS HS NO AP LSC HSC BWLP BWHP LRLP LRHP LSCQ HSCQ LSQ HSQ"
_TYPE_OF = {str(code): name for code, name in enumerate(_TYPES.split())}
_TARGETS = dict(enumerate(("all", "L", "R", "C", "SUB", "RL", "RR", "SL", "SR")))
_SLIDER_KEYS = {
    "frequencies": "frequency",
    "gains": "gain",
    "qualities": "quality",
    "filters": "filter",
    "disabled": "disabled",
}
_SILENT_SECTIONS = re.compile(r"speakers|sliders\d*|configuration")
_SILENT_SETTINGS = re.compile(r"device.*|configuration .*|hotkey")


@dataclass(frozen=True)
class _PeaceValue:
    key: str
    value: str
    line: int


_Section = dict[str, _PeaceValue]


def read(source: PresetFile, reading: Reading) -> None:
    sections = _sections(source)
    sliders = _take_sliders(sections)
    general = sections.pop("general", {})
    entries = [(k, e) for each in sliders.values() for s in each.values() for k, e in s.items()]
    locale = Locale(
        (entry.value for key, entry in entries if key == "frequency"),
        (entry.value for key, entry in entries if key != "frequency"),
        reading.notice,
    )
    if description := general.pop("description", None):
        reading.description = description.value
    routing = general.pop("routing", None)
    router = ChannelRouter(reading, [routing.value] if routing else [])
    if routing and routing.value:
        with reading.at(routing.line):
            router.copy(routing.value)
    graphic = general.pop("graphiceq", None)
    preamps = {
        int(found[1] or 0): general.pop(key)
        for key in list(general)
        if (found := re.fullmatch(r"preamp(\d{0,3})", key))
    }
    for speaker in sorted({*sliders, *preamps}):
        target = sections.get("speakers", {}).get(f"speakertargets{speaker}")
        if not target and speaker not in _TARGETS:
            raise Fault(f"[Speakers] does not say which channels speaker {speaker} is")
        router.select(target.value if target else _TARGETS[speaker])
        if preamp := preamps.get(speaker):
            with reading.at(preamp.line):
                router.add(*shapes.level(_number(preamp) or 0))
        own = [slider for _, slider in sorted(sliders.get(speaker, {}).items())]
        # Peace stores untouched sliders for every speaker. Only speaker 0's are worth keeping.
        if speaker == 0 or any(_number(s.get("gain")) or _number(s.get("filter")) for s in own):
            _add_sliders(own, bool(_number(graphic)), router, locale, reading)
    router.finish()
    _refuse_effects({**sections, "general": general}, reading)


def _sections(source: PresetFile) -> dict[str, _Section]:
    sections: dict[str, _Section] = {}
    section = None
    for line, text in source.lines():
        if header := re.fullmatch(r"\[([^\]]*)\]\s*(?:[;#].*)?", text):
            section = sections.setdefault(header[1].strip().lower(), {})
        elif section is not None and not text.startswith((";", "#")):
            pair = re.fullmatch(r"([^=:]+)[=:](.*)", text)
            if not pair:
                raise Fault(f"cannot read {quoted(text)}; write key=value", line)
            entry = _PeaceValue(pair[1].strip(), pair[2].strip().strip('"'), line)
            if section.setdefault(entry.key.lower(), entry).value != entry.value:
                raise Fault(f"{quoted(entry.key)} is given twice; keep one", line)
    return sections


def _take_sliders(sections: dict[str, _Section]) -> dict[int, dict[int, _Section]]:
    """Removes the sliders' sections, and returns their values by speaker, slider and key."""
    sliders: dict[int, dict[int, _Section]] = {}
    for name in list(sections):
        found = re.fullmatch(r"([a-z]+)(\d{0,3})", name)
        if found and (key := _SLIDER_KEYS.get(found[1])):
            for written, entry in sections.pop(name).items():
                if not (index := re.fullmatch(key + r"(\d{1,4})", written)):
                    raise Fault(f"{quoted(entry.key)} is not a key like {key.title()}1", entry.line)
                speaker = sliders.setdefault(int(found[2] or 0), {})
                speaker.setdefault(int(index[1]), {})[key] = entry
    return sliders


def _add_sliders(
    sliders: list[_Section], graphic: bool, router: ChannelRouter, locale: Locale, reading: Reading
) -> None:
    points = []
    for slider in sliders:
        with reading.at((slider.get("filter") or next(iter(slider.values()))).line):
            if "frequency" not in slider:
                reading.notice("left out, since no slider of this number has a frequency")
                continue
            with reading.at(slider["frequency"].line):
                freq = locale.frequency(slider["frequency"].value)
            gain = _number(slider.get("gain")) or 0.0
            enabled = "disabled" not in slider or not SWITCH.read(slider["disabled"].value or "0")
            if not graphic:
                router.add(*_stages(slider, freq, gain, enabled, reading))
            elif enabled:
                points.append((freq, gain))
    if points:
        router.add(curve(points))


def _stages(
    slider: _Section, freq: float, gain: float, enabled: bool, reading: Reading
) -> list[Stage]:
    code = f"{_number(slider.get('filter')) or 0:g}"
    kind, quality = _TYPE_OF.get(code, f"number {code}"), _number(slider.get("quality"))
    if kind[:2] in ("BW", "LR"):
        reading.notice(f"took the quality of Peace's {kind} filter as its order")
        family = "butterworth" if kind[:2] == "BW" else "linkwitz-riley"
        stage = STAGE_TYPES["lowpass" if kind[2:] == "LP" else "highpass"]
        return [stage(freq=freq, order=quality, family=family)] if enabled else []
    if kind in ("LSC", "HSC"):
        reading.notice(f"took the quality of Peace's {kind} shelf as its slope in dB an octave")
        band = ApoBand(kind, freq, gain, slope_db=quality)
    elif kind in ("LS", "HS"):
        band = ApoBand(kind, freq, gain)
    else:
        band = ApoBand(kind.removesuffix("Q"), freq, gain, quality)
    return band.stages(reading, enabled)


def _refuse_effects(sections: dict[str, _Section], reading: Reading) -> None:
    for name, section in sections.items():
        switches = [entry for key, entry in section.items() if key.split()[-1] == "on"]
        for entry in switches if switches and name != "general" else section.values():
            silent = _SILENT_SECTIONS.fullmatch(name) or _SILENT_SETTINGS.match(entry.key.lower())
            if not silent and not re.fullmatch(r"(?i)[0.,]*|false", entry.value):
                with reading.at(entry.line):
                    raise Unsupported(f"Peace's {quoted(entry.key)} in {quoted(name)}")


def _number(entry: _PeaceValue | None) -> float | None:
    try:
        return (
            number(re.sub(r"(?i)db$|\s[;#].*", "", entry.value)) if entry and entry.value else None
        )
    except Fault as fault:
        raise Fault(str(fault), entry.line if entry else None) from None
