"""Reads a miniDSP list of biquads as one stage."""

import re

from rtdsp.chain.stages.coefficients import Coefficients
from rtdsp.design.core.sections import Section, is_stable, section, stack
from rtdsp.formats.common.numbers import NUMBER, number
from rtdsp.formats.common.reading import Fault, PresetFile, Reading
from rtdsp.formats.minidsp import DEFAULT_RATE
from rtdsp.text import quoted, suggestion

_KEYS = ("b0", "b1", "b2", "a1", "a2")
_TOKEN = re.compile(rf"(?i)[\s,;\"]*+(?:biquad\s*+\d*+:?|(\w++)\s*+=\s*+({NUMBER}))[\s,;\"]*+")
_UNUSED = section([1], [1])


def read(source: PresetFile, reading: Reading) -> None:
    rows = []
    for line, values in _blocks(source, reading):
        with reading.at(line):
            rows.append(_section(values))
    rate = reading.options.minidsp_rate
    if rate is None:
        reading.notice(
            f"a miniDSP list does not record its rate, so {DEFAULT_RATE} Hz is assumed; "
            "for a device that runs at another, such as 48000, give --minidsp-rate"
        )
    used = [row for row in rows if row != _UNUSED] or rows[:1]
    reading.add(Coefficients(sos=used, rate=rate or DEFAULT_RATE))


def _blocks(source: PresetFile, reading: Reading) -> list[tuple[int, dict[str, float]]]:
    blocks: list[tuple[int, dict[str, float]]] = []
    for line, written in source.lines():
        text, position = re.split(r"#|//", written)[0], 0
        while token := _TOKEN.match(text, position):
            position, key = token.end(), (token[1] or "").lower()
            if key and key not in (*_KEYS, "a0"):
                raise Fault(f"{quoted(key)} is not in a biquad; {suggestion(key, _KEYS)}", line)
            if not key or not blocks or key in blocks[-1][1]:
                blocks.append((line, {}))
            if key:
                try:
                    blocks[-1][1][key] = number(token[2].rstrip(","))
                except Fault as fault:
                    raise Fault(str(fault), line) from None
        # Other text is a title, unless it follows a value or looks like a coefficient.
        rest = text[position:]
        if (rest and "=" in text[:position]) or re.search(r"(?i)\b[ab]\d\s*=", rest):
            raise Fault(f"cannot read {quoted(text)}; write as in b0=0.5,", line)
        with reading.at(line):
            reading.pass_over(rest.strip())
    return blocks


def _section(values: dict[str, float]) -> Section:
    if missing := [key for key in _KEYS if key not in values]:
        raise Fault(f"the biquad has no {missing[0]}")
    b0, b1, b2, a1, a2 = (values[key] for key in _KEYS)
    row = section([b0, b1, b2], [values.get("a0", 1), 0.0 - a1, 0.0 - a2])
    if not is_stable(stack([row])):
        raise Fault("the biquad is unstable; miniDSP writes a1 and a2 with their signs reversed")
    return row
