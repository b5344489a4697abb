"""What ten times the size costs, wherever the size is up to whoever wrote the input."""

import functools
import io
import os
import struct
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import soundfile

import rtdsp


class Pipe(io.BytesIO):
    def seekable(self):
        return False


def piped_wav(chunks, folder):
    header = b"fmt " + struct.pack("<IHHIIHH", 16, 1, 1, 8000, 16000, 2, 16)
    notes = (b"note" + struct.pack("<I", 4000) + bytes(4000)) * chunks
    data = b"RIFF\xff\xff\xff\xffWAVE" + header + notes + b"data\2\0\0\0\0\0"
    return lambda: rtdsp.process_file(Pipe(data), Pipe(), rtdsp.Chain())


def peaks(count, gain):
    return [rtdsp.Peak(freq=100 + n, gain=gain * (-1) ** n) for n in range(count)]


def peaks_and_delays(count, gain):
    pairs = ((peak, rtdsp.Delay(samples=1)) for peak in peaks(count // 2, gain))
    return [stage for pair in pairs for stage in pair]


def banks(count, gain):
    return [rtdsp.Bank(gains=[gain * (-1) ** n] * 7) for n in range(count)]


def update(stages, count, folder):
    """There and back, with every filter changed."""
    chains = [rtdsp.Chain(stages(count, gain)) for gain in (0.2, 0.1)]
    processor = rtdsp.Processor(chains[-1])

    def run():
        for chain in chains:
            processor.process(np.zeros((1, 2)))
            processor.update(chain)

    return run


def preset(suffix, count, folder):
    path = folder / f"{count}.{suffix}"
    if suffix == "toml":
        rtdsp.save(rtdsp.Chain(peaks(count, 1)), path)
    else:
        path.write_text("Filter: ON PK Fc 100 Hz Gain 1 dB Q 1\n" * count)
    return lambda: rtdsp.Processor(rtdsp.load(path))


WORK = {
    "chunks in a piped WAV": (piped_wav, 900),
    "stages in a TOML preset": (functools.partial(preset, "toml"), 400),
    "stages in an APO preset": (functools.partial(preset, "txt"), 400),
    "update: peaks": (functools.partial(update, peaks), 200),
    "update: peaks and delays": (functools.partial(update, peaks_and_delays), 200),
    "update: banks": (functools.partial(update, banks), 200),
}


def least_cpu_seconds(run, rounds=3):
    times = []
    for _ in range(rounds):
        start = time.process_time()
        run()
        times.append(time.process_time() - start)
    return min(times)


def measure(*arguments):
    """The peak memory of one `rtdsp measure`, in the system's own unit."""
    command = [sys.executable, "-m", "rtdsp", "measure", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as child:
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"{' '.join(command)} failed")
    return usage.ru_maxrss


def recording_memory(folder, minutes=11):
    """A sweep amid room noise, against the sweep alone."""
    sweep = folder / "sweep.wav"
    measure("--write-sweep", sweep)
    played, rate = soundfile.read(sweep, dtype="float32")
    random, peaks = np.random.default_rng(0), []
    for seconds in (0, 30 * minutes):
        path = folder / f"{seconds}.wav"
        with soundfile.SoundFile(path, "w", rate, 1, "PCM_24") as file:
            silence = [np.zeros(rate)] * seconds
            for block in (*silence, *np.array_split(played.sum(axis=1), 50), *silence):
                file.write(block + random.normal(0, 1e-4, len(block)))
        peaks.append(measure("--sweep", sweep, "--recording", path, "--out", f"{path}.txt"))
    print(f"  a sweep in {minutes} minutes of noise: {peaks[1] / peaks[0]:.2f}x the memory")


def main():
    with tempfile.TemporaryDirectory() as folder:
        # It goes first, since Linux counts this process's own peak towards a child's.
        recording_memory(Path(folder))
        for name, (prepare, size) in WORK.items():
            small, large = (least_cpu_seconds(prepare(n, Path(folder))) for n in (size, 10 * size))
            print(
                f"  {name:<28}{size:5} in {small * 1e3:6.1f} ms, "
                f"{10 * size:5} in {large * 1e3:6.0f} ms ({large / small:.1f}x)",
                flush=True,
            )


if __name__ == "__main__":
    main()
