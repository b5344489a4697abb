"""What stages report as they are realized. Those that report the same thing share one notice."""

import itertools
from collections import defaultdict
from collections.abc import Sequence

from rtdsp.text import counted

_MOST_RANGES = 6


class StageNotices:
    """Collects a chain's notices. `types` has each stage's type, and stages count from 1."""

    def __init__(self, types: Sequence[str]) -> None:
        self._types = types
        self._messages: dict[str, list[int]] = defaultdict(list)
        # By the channel count, and by whether the stage is left out: stages, and what they lack.
        self._absent: dict[tuple[int, bool], dict[int, Sequence[int | str]]] = defaultdict(dict)

    def add(self, number: int, message: str) -> None:
        self._messages[message].append(number)

    def add_absent(
        self, number: int, count: int, channels: Sequence[int | str], left_out: bool
    ) -> None:
        """The stage is for `channels` that audio of `count` channels does not have."""
        self._absent[count, left_out][number] = channels

    def gathered(self) -> list[str]:
        groups = []
        for (count, left_out), stages in self._absent.items():
            names = dict.fromkeys(str(name) for absent in stages.values() for name in absent)
            text = f"audio of {counted(count, 'channel')} has no channel {', '.join(names)}"
            if left_out:
                text += f", so the {'stage is' if len(stages) == 1 else 'stages are'} left out"
            groups.append((text, list(stages)))
        in_order = sorted([*groups, *self._messages.items()], key=lambda group: group[1][0])
        return [f"{self.label(numbers)}: {text}" for text, numbers in in_order]

    def label(self, numbers: Sequence[int]) -> str:
        """Names some stages, as in "peak (stage 2)" or "stages 1 to 10, 12"."""
        first, *others = numbers = sorted(set(numbers))
        if not others:
            kind = self._types[first - 1]
            return f"{kind} (stage {first})" if len(self._types) > 1 else kind
        # Consecutive numbers are equally far from their places in the list.
        grouped = itertools.groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])
        runs = ([number for _, number in run] for _, run in grouped)
        ranges = [f"{run[0]} to {run[-1]}" if run[1:] else str(run[0]) for run in runs]
        more = " and more" if ranges[_MOST_RANGES:] else ""
        return f"stages {', '.join(ranges[:_MOST_RANGES])}{more}"
