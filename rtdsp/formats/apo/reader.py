"""Turns Equalizer APO's commands into stages."""

import re
from collections.abc import Sequence

from rtdsp.formats.apo import lines
from rtdsp.formats.apo.routing import ChannelRouter
from rtdsp.formats.apo.script import ApoCommand, Script
from rtdsp.formats.common import shapes
from rtdsp.formats.common.reading import PresetFile, Reading

# The format has no commands for these values, so our own exports keep them in comments.
NAME, DESCRIPTION, IIR_RATE = "# Name: ", "# Description: ", "# IIR coefficients are for Hz: "


def read(source: PresetFile, reading: Reading) -> None:
    reading.name = next(iter(_noted(NAME, source)), reading.name)
    reading.description = "\n".join(_noted(DESCRIPTION, source))
    add_commands(source, reading)


def add_commands(source: PresetFile, reading: Reading) -> None:
    rates = _noted(IIR_RATE, source)
    rate = next((float(r) for r in rates if re.fullmatch(r"[1-9]\d{0,8}", r)), None)
    script = Script(reading)
    script.add(source)
    router = ChannelRouter(reading, copies(script.commands))
    run(script.commands, router, reading, rate)
    router.finish()


def copies(commands: Sequence[ApoCommand]) -> list[str]:
    return [_bare(command.text) for command in commands if command.name == "Copy"]


def run(
    commands: Sequence[ApoCommand],
    router: ChannelRouter,
    reading: Reading,
    rate: float | None = None,
) -> None:
    selections = []
    for command in commands:
        text, locale = _bare(command.text), command.locale
        with reading.at(command.line, command.path):
            match command.name:
                case "Filter":
                    router.add(*lines.read_filter(text, locale, reading, rate))
                case "Preamp":
                    router.add(lines.read_preamp(text, reading))
                case "Delay":
                    router.add(lines.read_delay(text, locale, reading))
                case "GraphicEQ":
                    router.add(lines.read_curve(text, locale, reading))
                case "Convolution":
                    _convolve(command.text.strip('"'), router, reading)
                case "Channel":
                    router.select(text)
                case "Copy":
                    router.copy(text)
                case "Include":
                    selections.append(router.selection)
                case "EndInclude":
                    router.selection = selections.pop()


def _noted(prefix: str, source: PresetFile) -> list[str]:
    return re.findall(rf"(?m)^{prefix}(.*)", source.text)


def _bare(text: str) -> str:
    return text.partition("#")[0].strip()


def _convolve(written: str, router: ChannelRouter, reading: Reading) -> None:
    file = reading.find_file(written)
    stage, count = shapes.responses(file)
    channels = router.channels()
    if channels is None or count in (1, len(channels)):
        router.add(stage)
        return
    # APO assigns the file's channels to the selected ones in rotation, whatever the two counts.
    for first in range(min(count, len(channels))):
        reading.add(shapes.responses(file, first)[0].replace(channels=channels[first::count]))
