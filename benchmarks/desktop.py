"""`rtdsp live --system` on private sound servers: at rest, on waking, and with music.

On PipeWire, its own filter-chain with the same ten peaks is the peer.
"""

import contextlib
import os
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
import psutil

from rtdsp import Chain, Processor, save
from rtdsp.cli.listen.demo_music import music
from rtdsp.formats.export import export
from tests.desktops import RATE, STEREO, PipeWire, PulseAudio, after_silence, stream_format
from tests.servers import end, wait_until

PEAKS = [f"peak freq={31.25 * 2**band} gain={3 if band % 2 else -3} q=1.4" for band in range(10)]
CHAIN = Chain(Chain.parse(*PEAKS), name="peer")
CASES = {
    "PipeWire 0.3.65": PipeWire,
    "PipeWire 1.4": lambda: PipeWire("newer"),
    "1.4, no libpipewire": lambda: PipeWire("newer", library=False),
    "PulseAudio": PulseAudio,
}
OURS, PEER = "rtdsp_equalizer", "effect_input.peer"
WAKINGS, ROUNDS = 5, 3


def share_of_a_core(pid, seconds):
    """Of a process and its children, from the scheduler's own count."""

    def spent():
        family = [psutil.Process(pid), *psutil.Process(pid).children(recursive=True)]
        tasks = (task for each in family for task in Path(f"/proc/{each.pid}/task").iterdir())
        return {task: int((task / "schedstat").read_text().split()[0]) for task in tasks}

    before = spent()
    time.sleep(seconds)
    return sum(ns - before.get(task, 0) for task, ns in spent().items()) / seconds / 1e9


def megabytes(pid):
    """Of a process and its children, with shared pages shared out (PSS)."""
    family = [psutil.Process(pid), *psutil.Process(pid).children(recursive=True)]
    return sum(each.memory_full_info().pss for each in family) / 1e6


class TimedRecording:
    """Notes when frame 0 was, by the earliest that any block has come."""

    def __init__(self, desktop, sink):
        command = "pacat", "--record", f"--device={sink}.monitor", *stream_format(STEREO)
        self._process = desktop.spawn(*command, stdout=subprocess.PIPE, bufsize=0)
        self._data, self._origins = bytearray(), []
        self._reader = threading.Thread(target=self._read)
        self._reader.start()
        wait_until(lambda: self._origins)

    def _read(self):
        while piece := self._process.stdout.read(1 << 20):
            self._data += piece
            self._origins.append(time.monotonic() - len(self._data) / 8 / RATE)

    def stop(self):
        """The sound from its start, and when that was."""
        end(self._process)
        self._reader.join()
        samples = np.frombuffer(self._data, "<f4", len(self._data) // 8 * 2).reshape(-1, 2)
        sound, origin = after_silence(samples), min(self._origins[len(self._origins) // 2 :])
        return sound, origin + (len(samples) - len(sound)) / RATE


def await_rest(desktop):
    wait_until(lambda: time.sleep(0.5) or desktop.state("speakers") == "SUSPENDED")


def waking(desktop):
    """Whether the first second equals `Processor`'s result, and the delay."""
    played = np.random.default_rng(0).uniform(-0.05, 0.05, (RATE, 2)).astype(np.float32)
    await_rest(desktop)
    ends = [TimedRecording(desktop, sink) for sink in (OURS, "speakers")]
    desktop.play(played).wait()
    time.sleep(0.5)
    (_, sent), (heard, arrived) = (each.stop() for each in ends)
    expected = Processor(CHAIN, RATE).process(played)
    return len(heard) >= RATE and np.abs(heard[:RATE] - expected).max() < 1e-6, arrived - sent


def with_music(desktop, pid, sink):
    player = desktop.play(music(RATE), sink, seconds=15)
    time.sleep(3)
    share = share_of_a_core(pid, 5)
    end(player)
    return share


def start_filter_chain(desktop):
    """PipeWire's own equalizer, in a process of its own as its manual suggests."""
    folder = desktop.folder / "peer"
    shutil.copytree(os.environ["PIPEWIRE_CONFIG_DIR"], folder, dirs_exist_ok=True)
    config = "client-rt.conf" if desktop.age == "older" else "client.conf"
    (folder / f"{config}.d").mkdir(exist_ok=True)
    (folder / f"{config}.d/peer.conf").unlink(missing_ok=True)
    export(CHAIN, folder / f"{config}.d/peer.conf", rate=RATE)
    settings = os.environ | {"PIPEWIRE_CONFIG_DIR": str(folder)}
    peer = desktop.spawn("pipewire", "-c", config, env=settings)
    wait_until(lambda: PEER in desktop.names())
    return peer


@contextlib.contextmanager
def running_rtdsp(desktop):
    preset = desktop.folder / "peaks.toml"
    save(CHAIN, preset)
    process = desktop.spawn(sys.executable, "-m", "rtdsp", "live", "--system", "-p", preset)
    wait_until(lambda: desktop.default() == OURS)
    time.sleep(2)
    yield process
    end(process)


def measure(name, desktop):
    with running_rtdsp(desktop) as ours:
        await_rest(desktop)
        time.sleep(2)  # The output's suspending is itself news to rtdsp.
        resting = share_of_a_core(ours.pid, 10)
        playing = with_music(desktop, ours.pid, OURS)
        whole, delays = zip(*(waking(desktop) for _ in range(WAKINGS)), strict=True)
        memory = megabytes(ours.pid)
    print(f"  {name:22}{resting:.3%} of a core at rest; {memory:.0f} MB; ", end="")
    print(f"woke sample-exact {sum(whole)} times of {WAKINGS}", flush=True)
    if not desktop.native:
        print(f"  {'':22}{playing:.2%} with music; adds {1000 * np.median(delays):.0f} ms")


def compare(desktop, quantum):
    """The two take turns, so that a slow spell of the machine falls on both."""
    desktop.set_clock("force-quantum", quantum)
    shares, delays = ({OURS: [], PEER: []} for _ in range(2))
    for _ in range(ROUNDS):
        with running_rtdsp(desktop) as ours:
            shares[OURS].append(with_music(desktop, ours.pid, OURS))
            delays[OURS].append(desktop.added_delay(OURS))
        peer = start_filter_chain(desktop)
        shares[PEER].append(with_music(desktop, peer.pid, PEER))
        delays[PEER].append(desktop.added_delay(PEER))
        end(peer)
    ours, peer = (np.median(shares[sink]) for sink in (OURS, PEER))
    print(
        f"  {'':22}quantum {quantum}: {ours:.2%} with music, {ours / peer:.2f} times "
        f"filter-chain's {peer:.2%}; adds {delays[OURS]} frames, and filter-chain {delays[PEER]}",
        flush=True,
    )


def main():
    with tempfile.TemporaryDirectory() as folder:
        os.environ.update(RTDSP_CONFIG_DIR=folder, RTDSP_STATE_DIR=folder)
        for name, server in CASES.items():
            with server() as desktop:
                measure(name, desktop)
                for quantum in (1024, 256) if desktop.native else ():
                    compare(desktop, quantum)


if __name__ == "__main__":
    main()
