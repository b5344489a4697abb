"""The compressor beside pedalboard's, and loudness beside ffmpeg's ebur128 and loudnorm."""

import json
import re
import shutil
import subprocess
import sys

import numpy as np
import pedalboard
import soundfile

import rtdsp
from benchmarks.long_files import parser, scratch, write_noise
from benchmarks.timing import RATE, noise, race, report, require_same
from rtdsp.cli.listen.demo_music import music

SAMPLES = 1 << 16
COMPRESSOR = "compressor threshold=-30 ratio=4 knee=0"
# In LUFS. The first fits under the ceiling, and the second does not.
NORMALIZING, CEILING = {"gain": -18, "limiter": -12}, -1
OTHERS = ("gate", "deesser", "multiband crossovers=200,3k")


def compressor(channels, link):
    """Noise that swells through the threshold. The two differ in timing, and agree once settled."""
    ours = rtdsp.Processor(rtdsp.Chain.parse(f"{COMPRESSOR} link={link}"), RATE, channels)
    theirs = pedalboard.Compressor(threshold_db=-30, ratio=4, attack_ms=10, release_ms=100)
    steady = np.full((RATE, channels), 0.5, np.float32)
    require_same("pedalboard", theirs(steady.T.copy(), RATE)[:, -1], ours.process(steady)[-1], -80)
    swell = np.abs(np.sin(np.linspace(0, 4 * np.pi, SAMPLES // channels)))[:, np.newaxis]
    samples = (4 * swell * noise(len(swell), channels)).astype(np.float32)
    rows = samples.T.copy()
    contenders = {
        "rtdsp": lambda: ours.process(samples),
        "pedalboard": lambda: theirs(rows, RATE, reset=False),
    }
    return race(contenders, rounds=41, repeats=4)


def alone(stage):
    processor, samples = rtdsp.Processor(rtdsp.Chain.parse(stage)), noise(SAMPLES // 2, 2)
    return race({"rtdsp": lambda: processor.process(samples)}, repeats=4)


def measuring(path, runs):
    ours = [sys.executable, "-m", "rtdsp", "loudness", path, "--json"]
    meter = "ebur128=peak=true:framelog=verbose"
    theirs = ["ffmpeg", "-nostdin", "-nostats", "-i", path, "-af", meter, "-f", "null", "-"]
    said = {}

    def run(name, command):
        said[name] = subprocess.run(command, check=True, capture_output=True, text=True)

    seconds = race(
        {"rtdsp": lambda: run("rtdsp", ours), "ffmpeg": lambda: run("ffmpeg", theirs)}, runs
    )
    integrated = json.loads(said["rtdsp"].stdout)["files"][0]["integrated_lufs"]
    if abs(float(re.findall(r"I: +(\S+) LUFS", said["ffmpeg"].stderr)[-1]) - integrated) > 0.1:
        sys.exit("ffmpeg does not measure what rtdsp does")
    return seconds


def write_music(path, seconds):
    """A limiter can make steady noise no louder."""
    soundfile.write(path, np.resize(music(RATE), (round(seconds * RATE), 2)), RATE, "PCM_16")
    return path


def normalizing(path, lufs, runs):
    """Both write 16 bits at the input's rate. Where gain alone fits, loudnorm uses that too."""
    ours, theirs = path.with_name("ours.wav"), path.with_name("theirs.wav")
    command = [sys.executable, "-m", "rtdsp", "process", path, ours, "--force"]
    command += [f"--lufs={lufs}", f"--true-peak={CEILING}"]

    def loudnorm(options, *output):
        stage = f"loudnorm=I={lufs}:TP={CEILING}:LRA=20:{options}"
        ffmpeg = ["ffmpeg", "-nostdin", "-nostats", "-y", "-i", path, "-af", stage, *output]
        return subprocess.run(ffmpeg, check=True, capture_output=True, text=True).stderr

    def two_passes():
        said = loudnorm("print_format=json", "-f", "null", "-")
        found = dict(re.findall(r'"input_(\w+)" : "(.*)"', said))
        measured = ":".join(f"measured_{key}={value}" for key, value in found.items())
        loudnorm(measured, "-ar", str(RATE), theirs)

    contenders = {
        "rtdsp": lambda: subprocess.run(command, check=True, capture_output=True),
        "ffmpeg": two_passes,
    }
    seconds = race(contenders, runs)
    if abs(rtdsp.loudness(ours).integrated_lufs - lufs) > 0.2:
        sys.exit(f"rtdsp has missed {lufs} LUFS")
    return seconds


def report_seconds(work, seconds):
    ours, theirs = seconds["rtdsp"], seconds["ffmpeg"]
    print(f"  {work:<32}{ours:7.2f} s    ffmpeg {theirs:.2f} ({theirs / ours:.1f}x)", flush=True)


def main():
    options = parser(__doc__)
    options.add_argument("--minutes", type=float, nargs="+", default=[10, 60])
    options.add_argument("--normalized-minutes", type=float, default=10)
    options.add_argument("--runs", type=int, default=3)
    chosen = options.parse_args()
    for name, channels, link in (("mono", 1, True), ("stereo", 2, True), ("unlinked", 2, False)):
        report(f"compressor, {name}", compressor(channels, link), SAMPLES)
    for stage in OTHERS:
        report(stage, alone(stage), SAMPLES)
    if not shutil.which("ffmpeg"):
        sys.exit("ffmpeg is not installed")
    with scratch(chosen.folder) as folder:
        for minutes in chosen.minutes:
            seconds = measuring(write_noise(folder / "in.wav", minutes * 60), chosen.runs)
            report_seconds(f"loudness of {minutes:g} min", seconds)
        minutes = chosen.normalized_minutes
        path = write_music(folder / "in.wav", minutes * 60)
        for way, lufs in NORMALIZING.items():
            seconds = normalizing(path, lufs, chosen.runs)
            report_seconds(f"--lufs by {way}, {minutes:g} min", seconds)


if __name__ == "__main__":
    main()
