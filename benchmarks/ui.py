"""The terminal UI at 120x40: key to sound, frames and CPU, and dropouts under a held key.

The real command runs in a pseudo-terminal, between the microphone and the speakers of a private
JACK server. The same command with --no-ui is the peer, for CPU and for dropouts.
"""

import contextlib
import fcntl
import os
import pty
import re
import statistics
import struct
import subprocess
import sys
import tempfile
import termios
import threading
import time

import numpy as np
import psutil

from rtdsp.cli.listen.demo_music import music
from tests.servers import Jack, wait_until
from tests.support import RATE, tone

SECONDS, PRESSES, REPEATS_A_SECOND = 8, 30, 30
UP, DOWN = b"\x1b[A", b"\x1b[B"
# Keys that set up each case; the hardest has the most to work out for each step.
CASES = {
    "7 sliders": ("flat", b""),
    "31 exact, matched, headroom": ("thirty-one-bands", b"lh" + b"\x1b[C" * 7),
    "10 parametric bands": ("flat", b"v" + b"i" * 10),
}
_TONE_HZ = 100
_PERIOD = RATE // _TONE_HZ
# Told that the terminal can synchronize, Textual marks the start of each update.
_CAN_SYNCHRONIZE, _UPDATE = b"\x1b[?2026;2$y", b"\x1b[?2026h"


class Command:
    def __init__(self, *arguments):
        self._terminal, inner = pty.openpty()
        fcntl.ioctl(inner, termios.TIOCSWINSZ, struct.pack("4H", 40, 120, 0, 0))
        devices = "--input", "probe", "--output", "probe"
        environment = {
            k: v for k, v in os.environ.items() if k not in ("LINES", "COLUMNS", "NO_COLOR")
        }
        self._process = subprocess.Popen(
            [sys.executable, "-m", "rtdsp", "live", *devices, *arguments],
            env=environment | {"TERM": "xterm-256color", "COLORTERM": "truecolor"},
            **dict.fromkeys(("stdin", "stdout", "stderr"), inner),
        )
        os.close(inner)
        self.output = bytearray()
        self._reader = threading.Thread(target=self._read)
        self._reader.start()

    def __enter__(self):
        wait_until(lambda: b"preamp" in self.output or b"Ctrl-C" in self.output, 120)
        return self

    def __exit__(self, *exception):
        self._process.terminate()
        self._process.wait()
        self._reader.join()
        os.close(self._terminal)

    def press(self, keys):
        os.write(self._terminal, keys)

    def watch(self, held=False):
        """Frames a second, and the share of a core."""
        process, start = psutil.Process(self._process.pid), len(self.output)
        process.cpu_percent()
        began = time.monotonic()
        for count in range(SECONDS * REPEATS_A_SECOND):
            time.sleep(max(began + count / REPEATS_A_SECOND - time.monotonic(), 0))
            if held:
                self.press(DOWN if count // 20 % 2 else UP)
        updates = self.output[start:].split(_UPDATE)
        # Only the graph has these grid lines.
        frames = sum("┊".encode() in update for update in updates)
        return frames / (time.monotonic() - began), process.cpu_percent()

    @property
    def dropouts(self):
        """From the summary that it prints as it ends."""
        return int(re.search(rb"callbacks, (\d+) dropout", self.output)[1])

    def _read(self):
        with contextlib.suppress(OSError):
            while data := os.read(self._terminal, 1 << 16):
                self.output += data


def key_to_sound_ms(command, probe):
    """The tone repeats exactly, so a change is the first sample unlike the last period's."""
    delays = []
    for count in range(PRESSES):
        time.sleep(0.3 + count * 0.007)  # at every phase of the display's frames
        start = probe.now
        command.press(DOWN if count % 2 else UP)
        heard = probe.heard(start - _PERIOD, start + RATE // 4)[:, 1]
        changed = np.flatnonzero(np.abs(heard[_PERIOD:] - heard[:-_PERIOD]) > 1e-6)
        delays.append(1000 * changed[0] / RATE if len(changed) else np.inf)
    return delays


@contextlib.contextmanager
def showing(preset, keys, settling=2):
    with Command("-p", preset) as command:
        command.press(_CAN_SYNCHRONIZE + keys)
        time.sleep(settling)
        yield command


def report(label, running, held=False):
    with running as command:
        frames, cpu = command.watch(held)
    print(f"  {label:40}{frames:4.1f} frames/s, {cpu:5.1f}% of a core, {command.dropouts} dropouts")


def main():
    left = music(RATE)[:, 0]
    played = np.column_stack([left, np.resize(tone(_TONE_HZ), len(left))])
    with tempfile.TemporaryDirectory() as folder:
        os.environ["RTDSP_CONFIG_DIR"] = folder
        # A synchronous server loses no sample, which a dropout would pass for a change.
        with Jack() as jack:
            probe = jack.probe(played)
            print("key to sound, with the server's own delay; the target is 30 ms")
            for name, case in CASES.items():
                with showing(*case) as command:
                    delays = key_to_sound_ms(command, probe)
                median, worst = statistics.median(delays), max(delays)
                print(f"  {name:30}median {median:.1f} ms, worst {worst:.1f} ms")
        print("display; the targets are 20 frames/s, and of a core 2% in silence and 8% with music")
        with Jack(synchronous=False) as jack:
            jack.probe(0 * played)
            report("silence", showing("flat", b"", settling=9))
        with Jack(synchronous=False) as jack:
            jack.probe(played)
            report("--no-ui", Command("--no-ui"))
            for name, case in CASES.items():
                report(f"{name}, music", showing(*case))
                report(f"{name}, key held", showing(*case), held=True)


if __name__ == "__main__":
    main()
