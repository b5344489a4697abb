"""Reduces a chain to the filters that other programs have. Every writer but TOML's starts here."""

import io
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeAlias, TypeGuard, TypeVar, assert_never

import numpy as np

from rtdsp.arrays import Floats
from rtdsp.chain.chain import Chain, realize
from rtdsp.chain.channels import channel_index
from rtdsp.chain.stage import Stage
from rtdsp.chain.stages.routing import Delay
from rtdsp.chain.steps import (
    Cascade,
    ChannelStep,
    Convolution,
    DelayLine,
    Matrix,
    NonlinearStep,
    Parallel,
    Step,
)
from rtdsp.chain.steps.clipper import ClipperStep
from rtdsp.design.core.sections import Section, section, stack
from rtdsp.design.eq.bank import as_cascade
from rtdsp.errors import PresetError, UsageError
from rtdsp.formats.common.cookbook_match import Cookbook, match
from rtdsp.text import counted

AnyStep = TypeVar("AnyStep", bound=ChannelStep)


@dataclass(frozen=True, eq=False)
class FractionalDelay(ChannelStep):
    """A fractional-sample delay, for formats that have one. Others get an all-pass and a delay."""

    samples: float


Linear: TypeAlias = Cascade | Convolution | DelayLine | Matrix
Written: TypeAlias = Linear | FractionalDelay | NonlinearStep


@dataclass(frozen=True)
class Filters:
    """Biquads in series, with their gains gathered into one linear factor, `level`."""

    channels: tuple[int, ...]
    level: float
    sections: list[Cookbook | Section]

    @property
    def db(self) -> float:
        return round(20 * math.log10(abs(self.level)), 6) + 0.0 if self.level else -math.inf

    @property
    def needs_level(self) -> bool:
        return self.db != 0 or self.level < 0 or not self.sections


Part: TypeAlias = Filters | Convolution | DelayLine | FractionalDelay | Matrix | NonlinearStep


class Writing:
    """One export in progress: its steps, its notices, and the extra files that it needs."""

    def __init__(self, chain: Chain, path: Path, rate: int, channels: int | None) -> None:
        circuit = realize(chain, rate, channels)
        self.chain, self.path, self.rate = chain, path, rate
        self.inputs, self.outputs = circuit.inputs, circuit.outputs
        self.notices = circuit.notices
        if any(stage.enabled and getattr(stage, "matched", False) for stage in chain):
            self.notices.append(f"matched bands are written as their filters for {rate} Hz")
        self.files: dict[Path, bytes] = {}
        self.steps: list[Written] = []
        self.origins: dict[Written, Stage] = {}

    def gather(
        self,
        target: str,
        holds: Callable[[Written], bool],
        skip_unsupported: bool,
        output: int | str | None = None,
    ) -> None:
        """Fills `steps` with those that the format `holds`, for one `output` or for all."""
        stages = self._steps_by_stage(holds)
        if output is not None:
            stages, routing = self._narrowed(stages, output)
            self.notices += routing
            self.inputs = self.outputs = 1
        elif not (skip_unsupported or holds(Matrix(np.eye(1)))):
            # A mix's error suggests --channel, so first refuse what that could not write either.
            for each in range(1, self.outputs + 1):
                self._narrowed(stages, each)
        for number, (stage, steps) in enumerate(zip(self.chain, stages, strict=True), 1):
            if not all(map(holds, steps)):
                problem = f"{target} cannot hold the {stage.type} (stage {number})"
                self._skip(problem, steps, skip_unsupported)
                continue
            if output is not None and any(map(_listens_across_channels, steps)):
                raise PresetError(f"the {stage.type} listens across channels; leave out --channel")
            self.steps += steps
            self.origins |= dict.fromkeys(steps, stage)

    def _narrowed(
        self, stages: list[list[Written]], output: int | str
    ) -> tuple[list[list[Written]], list[str]]:
        """Returns each stage's steps that lead to `output`, and the notices about routing."""
        path = OutputPath(output, self.inputs, self.outputs)
        return [path.back_through(steps) for steps in reversed(stages)][::-1], path.notices()

    def _steps_by_stage(self, holds: Callable[[Written], bool]) -> list[list[Written]]:
        count, stages = self.inputs, []
        for stage in self.chain:
            circuit = realize(Chain([stage]), self.rate, count)
            steps, count = list(map(_in_series, circuit.steps)), circuit.outputs
            if isinstance(stage, Delay) and steps and isinstance(steps[0], Cascade):
                whole = FractionalDelay(steps[0].channels, stage._samples_at(self.rate))
                steps = [whole] if holds(whole) else steps
            stages.append([step for step in steps if not _is_idle(step)])
        return stages

    def _skip(self, problem: str, steps: list[Written], allowed: bool) -> None:
        mixes = [step.gains for step in steps if isinstance(step, Matrix)]
        by_output = "write each output with --channel"
        if mixes and len(mixes[-1]) != mixes[0].shape[1]:
            raise PresetError(f"{problem}, which changes the number of channels; {by_output}")
        if any(isinstance(step, NonlinearStep) for step in steps):
            problem += ", which is not linear"
        if not allowed:
            other_way = f", or {by_output}" if mixes else ""
            raise PresetError(f"{problem}; --skip-unsupported goes on without it{other_way}")
        self.notices.append(f"skipped: {problem}")

    def parts(self) -> list[Part]:
        """Returns at least one part: the steps, with adjacent cascades merged into `Filters`."""
        parts: list[Part] = []
        for step in self.steps:
            if not isinstance(step, Cascade):
                parts.append(step)
                continue
            channels, level, sections = tuple(sorted(step.channels)), 1.0, []
            if parts and isinstance(last := parts[-1], Filters) and last.channels == channels:
                level, sections = last.level, last.sections
                parts.pop()
            for row in step.sos.tolist():
                found, factor = match(tuple(row), self.rate)
                level *= factor
                sections += [found] if found else []
            parts.append(Filters(channels, level, sections))
        return parts or [Filters(tuple(range(self.inputs)), 1.0, [])]

    def add_response(self, taps: Floats) -> Path:
        """Adds a WAV file to be written beside the export, named so that it needs no quotes."""
        name = re.sub(r"\W+", "-", self.path.name).strip("-")[:100]
        path = self.path.absolute().with_name(f"{name}-{len(self.files) + 1}.wav")
        self.files[path] = wav(taps, self.rate)
        return path


def is_linear(step: Written) -> TypeGuard[Linear]:
    return isinstance(step, Linear)


def wav(rows: Floats, rate: int, comment: str = "") -> bytes:
    import soundfile

    buffer = io.BytesIO()
    with soundfile.SoundFile(buffer, "w", rate, len(rows), "FLOAT", format="WAV") as sound:
        if comment:
            sound.comment = comment
        sound.write(rows.T)
    return buffer.getvalue()


def _in_series(step: Step) -> Written:
    if isinstance(step, Parallel):
        return Cascade(step.channels, as_cascade(step.bands, step.gains))
    return step


def _listens_across_channels(step: Written) -> bool:
    return isinstance(step, NonlinearStep) and not isinstance(step, ClipperStep)


def _is_idle(step: Written) -> bool:
    match step:
        case Cascade():
            return np.array_equal(step.sos[:, :3], step.sos[:, 3:])
        case Matrix():
            return np.array_equal(step.gains, np.eye(len(step.gains)))
        case DelayLine():
            return not step.frames
        case Convolution() | FractionalDelay() | NonlinearStep():
            return False
        case _:
            assert_never(step)


class OutputPath:
    """Narrows an export to one output. Feed it each stage's steps, from the last stage back."""

    def __init__(self, output: int | str, inputs: int, outputs: int) -> None:
        index = channel_index(output, outputs)
        if index is None:
            remedy = f"give one from 1 to {outputs}"
            raise UsageError(
                f"there is no channel {output} among the preset's {counted(outputs, 'output')}; "
                + (f"{remedy}, or --channels with more" if inputs == outputs else remedy)
            )
        self._output, self._has_mix = output, False
        # The gain to the output from each channel, at the point of the chain reached so far.
        self._weights = np.eye(outputs)[index]

    def back_through(self, steps: Sequence[AnyStep | Matrix]) -> list[AnyStep | Cascade | Matrix]:
        """Returns those of `steps` that lie on the output's path, as steps for one channel."""
        kept: list[AnyStep | Cascade | Matrix] = []
        for step in reversed(steps):
            if alone := self._through_mix(step) if isinstance(step, Matrix) else self._alone(step):
                kept.insert(0, alone)
        return kept

    def notices(self) -> list[str]:
        """Returns a notice of the routing, which the export lacks and the user must set up."""
        terms = {index + 1: weight for index, weight in enumerate(self._weights) if weight}
        if not (self._has_mix and terms):
            return []
        sources = " + ".join(f"{weight:g} × input {number}" for number, weight in terms.items())
        sources = sources if len(terms) > 1 else f"input {next(iter(terms))}"
        return [f"these are the filters of output {self._output}; feed them with {sources}"]

    def _through_mix(self, mix: Matrix) -> Cascade | None:
        """Returns a single source's gain as a filter. The gains of a sum go in `notices`."""
        self._weights, self._has_mix = self._weights @ mix.gains, True
        if np.count_nonzero(self._weights) > 1:
            return None
        gain = self._weights.sum()
        self._weights = (self._weights != 0).astype(np.float64)
        return None if gain == 1 else Cascade((0,), stack([section([gain], [1])]))

    def _alone(self, step: AnyStep) -> AnyStep | None:
        sources = np.flatnonzero(self._weights).tolist()
        places = [step.channels.index(each) for each in sources if each in step.channels]
        if not places:
            return None
        # A filter can move to after a sum only if it is linear and the same on every source.
        alike = len(places) == len(sources) and not isinstance(step, NonlinearStep)
        if isinstance(step, Convolution):
            rows = step.taps[np.array(places) % len(step.taps)]
            alike = alike and bool((rows == rows[0]).all())
            step = replace(step, taps=rows[:1])
        if len(sources) > 1 and not alike:
            raise PresetError(
                f"output {self._output} is a sum of channels that are each treated on their own, "
                "so no one series of filters gives it; write the whole preset, as apo, camilladsp, "
                "pipewire or wav"
            )
        return replace(step, channels=(0,))
