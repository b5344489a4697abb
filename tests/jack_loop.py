"""A JACK client in a process of its own, whose microphone is its speaker, delayed and scaled.

Arguments: the delay in frames, and the gain.
"""

import sys

import jack
import numpy as np


def main(delay, gain):
    client = jack.Client("loop", no_start_server=True)
    microphone, speaker = client.outports.register("mic"), client.inports.register("speaker")
    line = np.zeros(delay, dtype=np.float32)

    @client.set_process_callback
    def process(frames):
        nonlocal line
        line = np.concatenate([line, speaker.get_array()])
        microphone.get_array()[:], line = gain * line[:frames], line[frames:]

    client.activate()
    print("ready", flush=True)
    sys.stdin.read()  # until the test closes the pipe, or dies
    client.close()


if __name__ == "__main__":
    main(int(sys.argv[1]), float(sys.argv[2]))
