"""A JACK client that is both microphone and speakers, in a process of its own.

It loops `played.npy` and writes what comes back into the ring `heard.npy`, frame for frame.
"""

import re
import sys
from pathlib import Path

import jack
import numpy as np


def join(name):
    """A client that is still opening misses the leaving of another, such as a waiting rtdsp's.
    It keeps the dead one's semaphore, and never wakes the next in that place: the server stalls."""
    while True:
        client = jack.Client(name, no_start_server=True)
        client.get_uuid_for_client_name(name)  # a round trip, by which any leaver is gone
        if not re.search(r"jack_sem.*\(deleted\)", Path("/proc/self/maps").read_text()):
            return client
        client.close()


def main(folder, name):
    played = np.load(folder / "played.npy")
    heard = np.load(folder / "heard.npy", mmap_mode="r+").view(np.ndarray)
    clock = np.load(folder / "clock.npy", mmap_mode="r+").view(np.ndarray)
    client = join(name)
    microphones = [client.outports.register(f"mic_{n + 1}") for n in range(played.shape[1])]
    speakers = [client.inports.register(f"speaker_{n + 1}") for n in range(heard.shape[1])]

    @client.set_process_callback
    def process(frames):
        now = np.arange(clock[0], clock[0] + frames)
        for channel, port in enumerate(microphones):
            port.get_array()[:] = played[now % len(played), channel]
        for channel, port in enumerate(speakers):
            heard[now % len(heard), channel] = port.get_array()
        clock[0] += frames

    client.activate()
    sys.stdin.read()  # until the test closes the pipe, or dies
    client.close()


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2])
