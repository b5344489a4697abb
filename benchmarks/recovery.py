"""How soon a lost device is reported and brought back, and how soon a hung one lets go."""

import os
import signal
import time

import rtdsp
from tests.servers import Jack, audio_processes, events_until


def timed(name, action):
    start = time.monotonic()
    action()
    print(f"  {name:<52}{time.monotonic() - start:5.2f} s", flush=True)


def main():
    rtdsp.Processor(rtdsp.Chain())
    live = rtdsp.Live(rtdsp.Chain(), "system", "system")
    with Jack(synchronous=False) as jack:
        timed("from start() to sound", live.start)
        jack.kill()
        timed("the server is killed: reported", lambda: events_until(live, "lost"))
        jack.start()
        timed("the server is back: sound again", lambda: events_until(live, "restored"))
        audio_processes()[0].kill()
        timed("the audio process is killed: reported", lambda: events_until(live, "lost"))
        timed("  and then sound again", lambda: events_until(live, "restored"))
        os.kill(jack.process.pid, signal.SIGSTOP)
        timed("stop() with the server frozen, so PortAudio hangs", live.stop)
        os.kill(jack.process.pid, signal.SIGCONT)


if __name__ == "__main__":
    main()
