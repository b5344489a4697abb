"""A PipeWire sink named `slow` that claims the latency of a Bluetooth headset, in ns."""

import sys
import time

from rtdsp.live.audio.pipewire import pods
from rtdsp.live.audio.pipewire.library import Core, Flag, PipeWireStream

core = Core()
core.start()
with core.locked():
    sink = PipeWireStream(core, {"media.class": "Audio/Sink", "node.name": "slow"})
    sink.connect("input", Flag(0), pods.audio_format(("front-left", "front-right"), None))
while True:
    with core.locked():
        sink.update_params([pods.write_latency(pods.Latency(0).plus(int(sys.argv[1])))])
    time.sleep(0.2)
