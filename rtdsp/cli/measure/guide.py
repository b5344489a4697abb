"""Measures live: leads the user through the microphone positions, and repeats failed takes."""

import math
import sys
import time
from dataclasses import dataclass

import click

from rtdsp.chain.chain import Chain, natural_channels, realize
from rtdsp.chain.stage import Stage
from rtdsp.chain.stages.routing import Mix
from rtdsp.cli.common import output
from rtdsp.cli.common.progress import ProgressBar
from rtdsp.cli.common.terminal import is_terminal
from rtdsp.cli.measure.options import MeasureOptions
from rtdsp.cli.measure.report import describe_take, reporting, say, title
from rtdsp.cli.measure.survey import RoomSurvey, Slot
from rtdsp.errors import DeviceError, MeasurementError
from rtdsp.live.measuring.sweeper import Sweeper
from rtdsp.measuring import level
from rtdsp.measuring.faults import BadTake
from rtdsp.measuring.feed import SpeakerFeed
from rtdsp.measuring.take import analyze
from rtdsp.text import quoted

_TRIES, _PAUSE_SECONDS = 3, 10
_POSITION_HINTS = (
    "where the middle of your head is when you listen",
    *(
        f"30 cm {way} the first position"
        for way in ("to the left of", "to the right of", "in front of", "behind")
    ),
    "15 cm above the first position",
    "15 cm below the first position",
    "somewhere new, within 50 cm of the first position",
)


def measure(options: MeasureOptions, chain: Chain | None) -> None:
    sweeper = Sweeper(options.request, options.band, options.seconds)
    stream = sweeper.stream
    assert stream.input
    for device in (stream.output, stream.input):
        if device.id.startswith("rtdsp_"):
            output.warning(
                f"{quoted(device.name)} is a running rtdsp, whose chain will be measured too; "
                "to leave that out, stop it with 'rtdsp ctl quit'"
            )
    channels, stages = stream.output_channels, None
    if chain is not None:
        if any(isinstance(s, Mix) and s.enabled and s.channels is None for s in chain):
            channels = natural_channels(chain)
        output.notices(realize(chain, stream.rate, channels).notices)
        stages = _linear_stages(chain)
    speakers = {
        name: _Speaker(_feeds(channel, channels, stages, stream.rate), options.level)
        for channel, name in options.chosen_speakers(channels).items()
    }
    if stages is not None and any(len(each.feeds) == 1 for each in speakers.values()):
        output.notice("the chain may be a crossover that guards a tweeter, so it stays in")
    slots = [
        Slot(name, position, before)
        for position in range(1, options.positions + 1)
        for name, speaker in speakers.items()
        for before in speaker.feeds
    ]
    survey = RoomSurvey(options, slots)
    source = f"{stream.output.label} to {stream.input.label}, at {stream.rate} Hz"
    survey.header["Source"] = source
    if chain is not None:
        survey.header["Measured through"] = chain.name or "a chain"
    say(source)
    guide = _Guide(options, sweeper, survey)
    with reporting(survey, options):
        for number, slot in enumerate(slots):
            if number == 0 or slot.position != slots[number - 1].position:
                guide.await_position(slot.position)
            guide.get_take(slot, speakers[slot.speaker])


def _linear_stages(chain: Chain) -> list[Stage]:
    enabled = [stage for stage in chain if stage.enabled]
    if others := sorted({stage.type for stage in enabled if not stage._linear}):
        output.notice(f"a sweep measures what is linear, so it skips the {', '.join(others)}")
    return [stage for stage in enabled if stage._linear]


def _feeds(
    channel: int, channels: int, stages: list[Stage] | None, rate: int
) -> dict[bool, SpeakerFeed]:
    """Returns a speaker's feeds in playing order, keyed as `Slot.before` is."""
    plain = SpeakerFeed(channel, channels)
    if stages is None:
        return {False: plain}
    through = SpeakerFeed(channel, channels, stages)
    return {False: through} if through.may_be_a_crossover(rate) else {True: plain, False: through}


@dataclass
class _Speaker:
    """Finds the level for one speaker's sweeps, and corrects it after a failed take."""

    feeds: dict[bool, SpeakerFeed]
    asked_dbfs: float | None
    dbfs: float | None = None  # None until the level has been found
    clipped_at: float = math.inf
    was_noisy: bool = False

    def level(self, sweeper: Sweeper) -> float:
        if self.dbfs is None:
            ceiling = level.DEFAULT_CEILING_DBFS if self.asked_dbfs is None else self.asked_dbfs
            ceiling = min(ceiling, self.clipped_at - level.STEP_DB)
            enough = level.ENOUGH_DB if self.asked_dbfs is None and not self.was_noisy else math.inf
            self.dbfs = sweeper.find_level(next(iter(self.feeds.values())), ceiling, enough)
        return self.dbfs

    def note_failure(self, error: BadTake | DeviceError) -> None:
        """Notes a failure. The user may now turn a knob, so the next try starts quietly again."""
        fault = error.fault if isinstance(error, BadTake) else None
        if fault == "clipped" and self.dbfs is not None:
            self.clipped_at = self.dbfs
        elif fault == "noisy":
            self.clipped_at, self.was_noisy = math.inf, True
        self.dbfs = None


class _Guide:
    def __init__(self, options: MeasureOptions, sweeper: Sweeper, survey: RoomSurvey) -> None:
        self._options, self._sweeper, self._survey = options, sweeper, survey
        self._is_interactive = (
            options.pause is None and is_terminal(sys.stdin) and is_terminal(sys.stderr)
        )

    def await_position(self, position: int) -> None:
        place = _POSITION_HINTS[min(position, len(_POSITION_HINTS)) - 1]
        say(f"\nPosition {position} of {self._options.positions}: put the microphone {place}.")
        if position == 1:
            say("Point it upward, set the speakers to your usual volume, and keep quiet.")
        pause = self._options.pause
        if self._is_interactive:
            _ask("Enter plays; Ctrl-C stops, and keeps the takes so far.")
        elif seconds := _PAUSE_SECONDS * (position > 1) if pause is None else pause:
            say(f"Starting in {seconds:g} s.")
            time.sleep(seconds)

    def get_take(self, slot: Slot, speaker: _Speaker) -> None:
        tries = 1
        while True:
            try:
                self._try(slot, speaker)
                return
            except (BadTake, DeviceError) as error:
                # In an unattended run, nobody will mend a device that is gone or silent.
                if not self._is_interactive and (tries == _TRIES or isinstance(error, DeviceError)):
                    raise MeasurementError(f"{title(slot)}: {error}") from None
                output.warning(f"{title(slot)}: {error}")
                speaker.note_failure(error)
            if self._is_interactive:
                _ask("Enter tries again; Ctrl-C stops, and keeps the takes so far.")
            tries += 1

    def _try(self, slot: Slot, speaker: _Speaker) -> None:
        dbfs, feed = speaker.level(self._sweeper), speaker.feeds[slot.before]
        pre_rings = self._options.pre_ringing or feed.pre_rings(self._sweeper.stream.rate)
        with ProgressBar() as bar:
            bar.label = title(slot)
            recorded = self._sweeper.record(feed, dbfs, bar.show)
        say(describe_take(self._survey.add(slot, analyze(*recorded, pre_rings=pre_rings), dbfs)))


def _ask(question: str) -> None:
    click.prompt(question, "", show_default=False, prompt_suffix=" ", err=True)
