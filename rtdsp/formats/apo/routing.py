"""Handles Channel and Copy: the channels that a stage acts on, and Copy's virtual channels."""

import re
from collections.abc import Iterable

from rtdsp.arrays import from_db
from rtdsp.chain.channels import MAX_CHANNELS, NAMES, channel_index
from rtdsp.chain.kinds import Number
from rtdsp.chain.stage import Stage
from rtdsp.chain.stages.routing import Mix
from rtdsp.errors import StageError
from rtdsp.formats.common.numbers import NUMBER, number
from rtdsp.formats.common.reading import Fault, Reading, Unsupported
from rtdsp.text import quoted

_Channel = int | str
# Maps each target channel of a Copy to the linear gain of each of its sources.
_Assignments = dict[_Channel, dict[_Channel, float]]
_TERM = re.compile(rf"(?i)(?:({NUMBER})(db)?\*)?(\w+)")
_FACTOR_DB = Number(-1000, 120, "dB")
_LIKELY_CHANNELS = {"LEFT": "L", "RIGHT": "R", "CENTER": "C", "FL": "L", "FR": "R"}


class ChannelRouter:
    """Virtual channels are numbered after the real ones, so using any fixes the channel count."""

    def __init__(self, reading: Reading, copies: Iterable[str]) -> None:
        self._reading = reading
        # None selects every real channel. So does "ALL" in a list that also has virtual channels.
        self.selection: list[_Channel] | None = None
        self._virtual: list[_Channel] = []
        self._count = _fixed_count(copies)

    def select(self, text: str) -> None:
        selection: list[_Channel] = []
        for word in text.replace(",", " ").split():
            channel = _channel(word)
            if channel == "ALL":
                self.selection = ["ALL", *self._virtual] if self._virtual else None
                return
            if channel in _LIKELY_CHANNELS and channel not in self._virtual:
                channel = _LIKELY_CHANNELS[str(channel)]
                self._reading.notice(f"read {quoted(word)}, which Equalizer APO does not know")
            if _is_real(channel) or channel in self._virtual:
                selection.append(channel)
            else:
                self._reading.notice(f"there is no channel {quoted(word)}, so it selects nothing")
        self.selection = list(dict.fromkeys(selection))

    def channels(self) -> list[_Channel] | None:
        if self._count is None or (self.selection is None and not self._virtual):
            return self.selection
        found: list[_Channel] = []
        for channel in ["ALL"] if self.selection is None else self.selection:
            if channel == "ALL":
                found += range(1, self._count + 1)
            elif (index := self._index(channel)) is not None:
                found.append(index + 1)
            else:
                self._reading.notice(f"{self._count} channels have no channel {channel}")
        return list(dict.fromkeys(found))

    def add(self, *stages: Stage) -> None:
        channels = self.channels()
        if channels != []:
            self._reading.add(*(s.replace(channels=channels) if channels else s for s in stages))

    def copy(self, text: str) -> None:
        assignments = _parse(text)
        names = re.findall(r"(?<![\w.])[A-Za-z]+\b", text)
        if re.search(r",|−|\s[=+*]|[=+*]\s", text) or any(
            _is_real(_channel(name)) and not name.isupper() for name in names
        ):
            self._reading.notice("read as meant; Equalizer APO itself would misread this Copy")
        sources = [source for terms in assignments.values() for source in terms]
        for source in sources:
            if not _is_real(source) and source not in self._virtual:
                raise Fault(f"there is no channel {quoted(source)} to copy from")
        if self._count is None:
            inputs = outputs = list(dict.fromkeys([*assignments, *sources]))
            self._reading.add(Mix(matrix=_matrix(assignments, inputs, outputs), channels=inputs))
            return
        inputs = [*range(1, self._count + 1), *self._virtual]
        self._virtual += [t for t in assignments if not _is_real(t) and t not in self._virtual]
        outputs = [*inputs[: self._count], *self._virtual]
        if len(outputs) > MAX_CHANNELS:
            raise Fault(f"real and virtual channels number at most {MAX_CHANNELS} together")
        numbered: _Assignments = {}
        for target, terms in assignments.items():
            row = numbered[outputs[self._index(target) or 0]] = {}
            for source, factor in terms.items():
                column = inputs[self._index(source) or 0]
                row[column] = row.get(column, 0) + factor
        self._reading.add(Mix(matrix=_matrix(numbered, inputs, outputs)))

    def finish(self) -> None:
        """Ends the chain with a mix that drops the virtual channels, if there are any."""
        if self._virtual and self._count:
            stages = self._reading.stages
            if isinstance(last := stages[-1], Mix):
                stages[-1] = last.replace(matrix=last.matrix[: self._count])
            else:
                real: list[_Channel] = [*range(1, self._count + 1)]
                self._reading.add(Mix(matrix=_matrix({}, [*real, *self._virtual], real)))

    def _index(self, channel: _Channel) -> int | None:
        count = self._count or 0
        if channel in self._virtual:
            return count + self._virtual.index(channel)
        return channel_index(channel, count)


def _channel(word: str) -> _Channel:
    if word.isdecimal() and len(word) < 4 and 1 <= int(word) <= MAX_CHANNELS:
        return int(word)
    return "LFE" if word.upper() == "SUB" else word.upper()


def _is_real(channel: _Channel) -> bool:
    return isinstance(channel, int) or channel in NAMES


def _parse(text: str) -> _Assignments:
    assignments: _Assignments = {}
    tight = re.sub(r" ?([=+*]) ?", r"\1", " ".join(text.split()))
    for assignment in tight.split() or [""]:
        target, _, total = assignment.partition("=")
        if not re.fullmatch(r"\w+", target) or not total:
            raise Fault(f"cannot read {quoted(assignment)}; write as in L=0.5*L+-0.5*R")
        terms = assignments[_channel(target)] = {}
        for term in re.split(r"(?<!\d[eE])\+", total.removeprefix("+")):
            found = _TERM.fullmatch(term)
            if term == "0" or (not found and re.fullmatch(NUMBER, term)):
                if number(term):
                    raise Unsupported(f"a Copy that adds the constant {quoted(term)}")
                continue
            if not found:
                raise Fault(f"cannot read {quoted(term)}; write as in L=0.5*L+-0.5*R")
            factor = number(found[1] or "1")
            source = _channel(found[3])
            factor = from_db(_FACTOR_DB.read(factor)) if found[2] else factor
            terms[source] = terms.get(source, 0) + factor
    return assignments


def _fixed_count(copies: Iterable[str]) -> int | None:
    """Returns the smallest usual channel count for these Copy lines, or None if any count suits."""
    used: set[_Channel] = set()
    for text in copies:
        try:
            for target, terms in _parse(text).items():
                used |= {target, *terms}
        except (Fault, StageError):
            continue  # The error is reported later, with its line, when this Copy is run.
    real = set(filter(_is_real, used))
    names = real & set(NAMES)
    # A name and a number may mean the same channel, and only the channel count can tell.
    if real == used and names in (real, set()):
        return None
    for count in (2, 6, 8, 7, *range(9, MAX_CHANNELS + 1)):
        distinct = len({channel_index(name, count) for name in names}) == len(names)
        if distinct and all(channel_index(channel, count) is not None for channel in real):
            return count
    raise Fault(f"no speaker layout has all of the channels {', '.join(sorted(map(str, real)))}")


def _matrix(
    assignments: _Assignments, inputs: list[_Channel], outputs: list[_Channel]
) -> list[list[float]]:
    rows = (assignments.get(output, {output: 1.0}) for output in outputs)
    return [[row.get(source, 0.0) for source in inputs] for row in rows]
