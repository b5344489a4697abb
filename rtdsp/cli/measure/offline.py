"""Measures without devices: writes a sweep to play elsewhere, and analyzes recordings of it."""

import io
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soundfile
import soxr

from rtdsp.arrays import Floats, from_db
from rtdsp.cli.common import output
from rtdsp.cli.measure.options import MeasureOptions, speaker_names
from rtdsp.cli.measure.report import command_line, describe_take, reporting, say, title
from rtdsp.cli.measure.survey import RoomSurvey, Slot, require_writable, write
from rtdsp.errors import AudioFileError, MeasurementError, UsageError
from rtdsp.files.containers.source import AudioSource
from rtdsp.files.containers.subtypes import LOSSY
from rtdsp.files.read.reader import open_audio
from rtdsp.measuring.excerpt import excerpt
from rtdsp.measuring.faults import BadTake
from rtdsp.measuring.level import DEFAULT_CEILING_DBFS
from rtdsp.measuring.recognize import recognize
from rtdsp.measuring.signals import sweep_file
from rtdsp.measuring.stimulus import Stimulus, make_stimulus
from rtdsp.measuring.take import analyze
from rtdsp.rates import HIGHEST_RATE, LOWEST_DEVICE_RATE
from rtdsp.text import counted, plain, quoted

_RATE = 48000
_MOST_SAMPLES = 1 << 25  # nearly six minutes of stereo at 48 kHz


def write_sweep(options: MeasureOptions) -> None:
    path, request = options.write_sweep, options.request
    assert path
    if path.suffix.lower() not in (".wav", ".flac"):
        raise UsageError(f"the sweep is a WAV or FLAC file, and {quoted(path)} is named as neither")
    require_writable([path], options.force)
    rate, outputs = request.rate or _RATE, request.output_channels or (0, 1)
    dbfs = DEFAULT_CEILING_DBFS if options.level is None else options.level
    speakers = [outputs[channel] for channel in options.chosen_speakers(len(outputs))]
    stimulus = make_stimulus(rate, options.band, options.seconds, from_db(dbfs))
    channels = max(outputs) + 1
    if len(stimulus.samples) * (len(speakers) + 1) * channels > _MOST_SAMPLES:
        raise UsageError("that sweep would be too large; use fewer --speakers or --seconds")
    samples = sweep_file(stimulus, speakers, channels)
    data = io.BytesIO()
    try:
        soundfile.write(data, samples, rate, "PCM_24", format=path.suffix[1:])
    except soundfile.LibsndfileError:
        raise UsageError("FLAC cannot hold that rate or so many channels; use .wav") from None
    write(path, data.getvalue())
    say(
        f"Wrote {plain(str(path))}: {len(samples) / rate:.0f} s, at {dbfs:g} dBFS. Play it quietly "
        "first. Then record all of it,\nwith no automatic gain or noise suppression, and run:"
    )
    words = ["--sweep", str(path), "--recording", "RECORDING.wav", "--out", "room.txt"]
    say(f"  {command_line('measure', *words)}")


def analyze_recordings(options: MeasureOptions) -> None:
    assert options.sweep
    played, rate = _read_sweep(options.sweep)
    stimuli = {rate: _recognize(options.sweep, played, rate)}
    # Channels that all sound together are one speaker, as far as a microphone can tell.
    is_one_speaker = np.count_nonzero(played.any(axis=0)) > len(stimuli[rate]) == 1
    names = [""] * played.shape[1] if is_one_speaker else speaker_names(played.shape[1])
    positions = range(1, len(options.recordings) + 1)
    survey = RoomSurvey(options, [Slot(names[c], n) for n in positions for c in stimuli[rate]])
    if not all(each.markers for each in stimuli[rate].values()):
        output.notice("this sweep has no markers, so the drift between two clocks is not corrected")
    with reporting(survey, options):
        refused = 0
        for position, path in enumerate(options.recordings, 1):
            with open_audio(path) as source:
                own_rate, lossy = _usable_rate(source), source.subtype in LOSSY
                blocks = _microphone_blocks(source, path, options)
                if own_rate not in stimuli:
                    resampled = soxr.resample(played, rate, own_rate, "VHQ")
                    stimuli[own_rate] = _recognize(options.sweep, resampled, own_rate)
                recording, start = excerpt(blocks, list(stimuli[own_rate].values()))
            if lossy:
                output.warning(
                    f"{plain(str(path))} is compressed, which can bend the detail by a few dB and "
                    "hide a dropout; record as WAV or FLAC if you can"
                )
            pre_rings = options.pre_ringing or lossy  # A codec spreads noise both ways in time.
            survey.header["Source"] = f"{path.name}, a recording of {options.sweep.name}"
            say(plain(str(path)))
            for channel, stimulus in stimuli[own_rate].items():
                slot = Slot(names[channel], position)
                try:
                    take = analyze(recording, stimulus, start, pre_rings=pre_rings)
                    say(describe_take(survey.add(slot, take)))
                except BadTake as error:
                    output.warning(f"{title(slot)}: {error}")
                    refused += 1
        if refused:
            raise MeasurementError(f"refused {counted(refused, 'take')}; record again")


def _recognize(path: Path, samples: Floats, rate: int) -> dict[int, Stimulus]:
    try:
        return recognize(samples, rate)
    except AudioFileError as error:
        raise AudioFileError(
            f"{plain(str(path))} {error}; --sweep takes the file that was played"
        ) from None


def _microphone_blocks(
    source: AudioSource, path: Path, options: MeasureOptions
) -> Iterator[Floats]:
    (channel,) = options.request.input_channels or (0,)
    if channel >= source.channels:
        channels = counted(source.channels, "channel")
        raise UsageError(f"{plain(str(path))} has {channels}, so no number {channel + 1}")
    return (block[:, channel].copy() for block in _checked_blocks(source))


def _read_sweep(path: Path) -> tuple[Floats, int]:
    blocks, size = [], 0
    with open_audio(path) as source:
        rate = _usable_rate(source)
        for block in _checked_blocks(source):
            blocks.append(block.copy())
            if (size := size + block.size) > _MOST_SAMPLES:
                raise AudioFileError(
                    f"{source.name} is longer than {size / source.channels / rate:.0f} s, "
                    "the limit at its rate and channel count; cut it down to the sweep"
                )
    return np.concatenate(blocks), rate


def _usable_rate(source: AudioSource) -> int:
    if not LOWEST_DEVICE_RATE <= source.rate <= HIGHEST_RATE:
        raise AudioFileError(
            f"{source.name} has a rate of {source.rate} Hz, and a sweep needs "
            f"{LOWEST_DEVICE_RATE} to {HIGHEST_RATE}"
        )
    return source.rate


def _checked_blocks(source: AudioSource) -> Iterator[Floats]:
    frames = 0
    for block in source.blocks():
        if not np.abs(block).max(initial=0) < 1e6:
            raise AudioFileError(
                f"{source.name} is damaged: it holds NaN, or absurdly large samples"
            )
        frames += len(block)
        yield block
    output.notices([*source.notices, *source.warnings])
    if frames < source.rate:
        raise AudioFileError(f"{source.name} lasts under a second, too short to hold a sweep")
