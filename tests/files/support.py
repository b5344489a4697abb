"""Making and inspecting audio files without rtdsp."""

import io
import json
import re
import struct
import subprocess

import numpy as np
import soundfile

from rtdsp.chain.chain import Chain
from rtdsp.files.read.reader import open_audio
from tests.support import RATE, noise, peak_db, require_tool, tone

FLAT = Chain.parse("bank gains=0,0,0,0,0,0,0")
GAINS = (6, -3, 2, 0, -5, 4, 3)
SHAPED = Chain.parse("bank gains=" + ",".join(map(str, GAINS)))


def write(path, samples=None, subtype=None, rate=RATE, **options):
    samples = noise(5000, 2) if samples is None else samples
    soundfile.write(path, samples, rate, subtype, **options)
    return path


def read(path, dtype="float64"):
    return soundfile.read(path, dtype=dtype, always_2d=True)[0]


def decode(place, frames=1 << 16):
    """What rtdsp's reader makes of it: the samples and the warnings."""
    with open_audio(place) as source:
        blocks = [np.empty((0, source.channels)), *source.blocks(frames)]
    return np.concatenate(blocks), source.warnings


def ffmpeg(*arguments, **options):
    command = [require_tool("ffmpeg"), "-v", "error", "-y", *map(str, arguments)]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, **options).stdout


def ffmpeg_decode(path, channels):
    data = ffmpeg("-nostdin", "-i", f"file:{path}", "-f", "f64le", "-")
    return np.frombuffer(data, "<f8").reshape(-1, channels)


def ffmpeg_levels(*paths):
    """The integrated loudness and the true peak, of several files one after another."""
    inputs = (word for path in paths for word in ("-i", path))
    meter = f"concat={len(paths)}:0:1,ebur128=peak=true:metadata=1,ametadata=print:file=-"
    said = ffmpeg("-nostdin", *inputs, "-filter_complex", meter, "-vn", "-f", "null", "-").decode()
    peak = max(map(float, re.findall(r"true_peaks_ch\d=(\S+)", said)))
    return float(re.findall(r"r128\.I=(\S+)", said)[-1]), peak_db(peak)


def ffprobe(path, *shown):
    command = [require_tool("ffprobe"), "-v", "error", "-show_format", "-show_streams", *shown]
    return json.loads(subprocess.check_output([*command, "-of", "json", path]))


def chunk(name, body, order="<"):
    return name + struct.pack(f"{order}I", len(body)) + body + b"\0" * (len(body) % 2)


def wav(samples, before=b"", after=b"", size=None, riff_size=None):
    """A 16-bit WAV file's bytes, with further chunks or false sizes."""
    channels, data = samples.shape[1], samples.astype("<i2").tobytes()
    header = struct.pack("<HHIIHH", 1, channels, RATE, RATE * 2 * channels, 2 * channels, 16)
    body = b"WAVE" + chunk(b"fmt ", header) + before
    body += b"data" + struct.pack("<I", len(data) if size is None else size) + data + after
    return b"RIFF" + struct.pack("<I", len(body) if riff_size is None else riff_size) + body


def chunks(data):
    """The chunks of a WAV file whose sizes must all be right."""
    assert struct.unpack_from("<I", data, 4)[0] == len(data) - 8
    found, at = {}, 12
    while at < len(data):
        name, size = struct.unpack_from("<4sI", data, at)
        body = data[at + 8 : at + 8 + size]
        found[name + body[:4] if name == b"LIST" else name] = body
        at += 8 + size + size % 2
    assert at == len(data)
    return found


def integers(frames=3000, channels=2):
    return np.random.default_rng(1).integers(-32768, 32768, (frames, channels)).astype(np.int16)


def rising_channels(count):
    """Each is louder than the last, at a pitch that an LFE channel can hold."""
    return np.outer(tone(60, 0.5, -6), 1.5 ** np.arange(1 - count, 1))


def surround(folder, mask, channels, samples=None):
    samples = noise(500, channels) if samples is None else samples
    path = write(folder / "in.wav", samples, format="WAVEX")
    data = bytearray(path.read_bytes())
    struct.pack_into("<I", data, data.index(b"fmt ") + 28, mask)
    path.write_bytes(data)
    return path


def chapter_list(folder, chapters, end=1):
    """For ffmpeg, from starts and titles."""
    lines = [";FFMETADATA1"]
    for (start, title), (stop, _) in zip(chapters, [*chapters[1:], (end, "")], strict=True):
        lines += ["[CHAPTER]", "TIMEBASE=1/1000", f"START={start * 1000:.0f}"]
        lines += [f"END={stop * 1000:.0f}", "title=" + re.sub(r"([=;#\\])", r"\\\1", title)]
    (folder / "chapters.txt").write_text("\n".join(lines), "utf-8")
    return folder / "chapters.txt"


class Pipe(io.BytesIO):
    """Cannot seek, and hands over a few bytes at a time."""

    def seekable(self):
        return False

    def seek(self, *_):
        raise io.UnsupportedOperation

    def read1(self, size):
        return self.read(min(size, 1001))
