"""Runs a test signal through the engine, and measures what comes out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rtdsp.arrays import Complexes, Floats
from rtdsp.chain.stage import Notify
from rtdsp.engine.processor import FixedProcessor
from rtdsp.errors import AudioFileError, UsageError
from rtdsp.files.read.reader import open_audio
from rtdsp.plots.subject import Subject
from rtdsp.text import counted

_TONES_PEAK = 0.5  # the peak of all the tones together
_LONGEST_ANALYSIS = 1 << 20
_MOST_SAMPLES = 1 << 24  # the most that is read of a file: three minutes of 44.1 kHz stereo
_SEGMENT_SECONDS = 0.35
_HEARD_DB = 80  # The response is measured only where a file is within this of its loudest bin.


@dataclass(frozen=True)
class Trial:
    """One channel's input and output, with the chain's latency taken out."""

    first: int  # the frame at which `signals` begin
    signals: tuple[Floats, Floats]
    spectrum_hz: Floats
    spectra: tuple[Floats, Floats]  # amplitudes: a full-scale sine is 1
    hz: Floats
    measured: Complexes  # the response at `hz`


def tone_trial(subject: Subject, tones: Sequence[float], channel: int, notify: Notify) -> Trial:
    """Plays equal sines on every input, and measures them once the chain has settled."""
    hz, rate = np.unique(tones), subject.rate
    # The window must tell the closest tones apart, and each tone from its own image.
    closest = np.diff([-hz[0], *hz, rate - hz[-1]]).min()
    if hz[-1] >= rate / 2:
        raise UsageError(f"a tone of {hz[-1]:g} Hz is not below {rate / 2:g} Hz, half the rate")
    if closest < 16 * rate / _LONGEST_ANALYSIS:
        raise UsageError(
            f"tones must be {16 * rate / _LONGEST_ANALYSIS:.2g} Hz from each other, from 0 and "
            "from half the rate, to be told apart; move them"
        )
    length = int(
        np.clip(2 ** math.ceil(math.log2(100 * rate / closest)), 1 << 14, _LONGEST_ANALYSIS)
    )
    settled = subject.ringing_frames(notify)
    phases = 2 * np.pi * np.arange(settled + length) / rate
    played = np.zeros(len(phases))
    for each in hz:
        played += _TONES_PEAK / len(hz) * np.sin(each * phases)
    inputs = np.repeat(played[:, np.newaxis], subject.circuit.inputs, axis=1)
    x, y = played[settled - subject.circuit.latency :], _run(subject, inputs, channel)[settled:]
    x = x[:length]

    window = np.kaiser(length, 20)
    window *= 2 / window.sum()
    probes = (window * np.exp(-1j * each * phases[:length]) for each in hz)
    measured = np.array([(probe @ y) / (probe @ x) for probe in probes])
    # Padding keeps a tone that falls between two bins from reading low.
    before, after = (np.abs(np.fft.rfft(each * window, 4 * length)) for each in (x, y))
    shown = min(length, max(32, math.ceil(3 * rate / hz[0])))
    bins = np.linspace(0, rate / 2, len(before))
    first = settled - subject.circuit.latency
    return Trial(first, (x[:shown], y[:shown]), bins, (before, after), hz, measured)


def read_start(path: Path, notify: Notify) -> tuple[Floats, int]:
    """Returns as much of a file as is worth drawing, and its rate."""
    blocks, size = [], 0
    with open_audio(path) as source:
        for block in source.blocks():
            if size >= _MOST_SAMPLES:
                notify(f"only the first {size / source.channels / source.rate:.0f} s are drawn")
                break
            blocks.append(block)
            size += block.size
        for notice in (*source.notices, *source.warnings):
            notify(notice)
    if size < 64 * source.channels:
        raise AudioFileError(f"{source.name} is too short to measure; it needs at least 64 frames")
    return np.nan_to_num(np.concatenate(blocks), posinf=0, neginf=0), source.rate


def file_trial(subject: Subject, samples: Floats, channel: int) -> Trial:
    """Averages spectra by Welch's method. The response is cross-spectrum over input power (H1)."""
    latency, frames = subject.circuit.latency, len(samples)
    x = samples[:, min(channel, samples.shape[1] - 1)]
    y = _run(subject, np.pad(samples, ((0, latency), (0, 0))), channel)[latency:]
    length = min(frames, 2 ** max(8, round(math.log2(_SEGMENT_SECONDS * subject.rate))))
    window = np.kaiser(length, 12)
    window *= 2 / window.sum()
    starts = range(0, frames - length + 1, length // 2)
    powers = np.zeros((3, length // 2 + 1), dtype=np.complex128)
    for start in starts:
        before, after = (np.fft.rfft(each[start : start + length] * window) for each in (x, y))
        powers += [before * before.conj(), after * after.conj(), after * before.conj()]
    before, after = np.sqrt(powers[:2].real / len(starts))
    bins = np.arange(len(before), dtype=np.float64) * subject.rate / length
    # One reading in each sixth of an octave, at its loudest bin, is all that can be seen.
    sixths = np.floor(6 * np.log2(np.arange(1, len(bins))))
    loudest = [1 + np.where(sixths == each, before[1:], -1).argmax() for each in np.unique(sixths)]
    heard = [k for k in loudest if before[k] > before.max() * 10 ** (-_HEARD_DB / 20)]
    measured = np.asarray(powers[2, heard] / powers[0, heard], dtype=np.complex128)
    return Trial(0, (x, y), bins, (before, after), bins[heard], measured)


def _run(subject: Subject, inputs: Floats, channel: int) -> Floats:
    if channel >= subject.circuit.outputs:
        raise UsageError(
            f"the output has {counted(subject.circuit.outputs, 'channel')}, "
            f"so there is no channel {channel + 1}"
        )
    processor = FixedProcessor(subject.chain, subject.rate, subject.circuit.inputs)
    return np.asarray(processor.process(inputs)[:, channel])
