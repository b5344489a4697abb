"""Measures how long sound takes from an output back to an input."""

import dataclasses

from rtdsp.arrays import from_db
from rtdsp.errors import DeviceError
from rtdsp.live.measuring.open_loop import OpenLoop
from rtdsp.live.protocol.messages import Request
from rtdsp.live.supervision.stream import StreamInfo
from rtdsp.live.tap_reader import record_input
from rtdsp.microphone import sweep
from rtdsp.text import counted, quoted

_AGREEMENT_SECONDS = 0.002


@dataclasses.dataclass(frozen=True)
class RoundTrip:
    frames: int
    stream: StreamInfo
    notices: tuple[str, ...]

    @property
    def ms(self) -> float:
        return 1000 * self.frames / self.stream.rate


def measure_round_trip(request: Request, level_dbfs: float) -> RoundTrip:
    with OpenLoop(request, sweep.sweeps, [from_db(level_dbfs)]) as session:
        recording = record_input(session, sweep.TOTAL_SECONDS, timeout=2 * sweep.TOTAL_SECONDS)
        stream, stats = session.info, session.stats
    if recording is None:
        raise DeviceError("the sound stopped during the measurement; check the devices, and retry")

    delays = sweep.find_delays(recording[:, -1], recording[:, :-1], stream.rate)
    if not delays:
        assert stream.input
        raise DeviceError(
            f"heard nothing of the sweeps on {quoted(stream.input.label)}\n"
            "Cable the output to the input, or put the microphone by the speaker; "
            "then try a higher --level, or other --input-channels."
        )
    notices = list(session.notices)
    if spread := max(delays) - min(delays):
        notices.append(f"the delay varied by {counted(spread, 'frame')} between sweeps")
    if stats.dropouts:
        notices.append(f"{counted(stats.dropouts, 'dropout')} may have lengthened the delay")
    return RoundTrip(_confirmed_delay(delays, stream.rate), stream, tuple(notices))


def _confirmed_delay(delays: list[int], rate: int) -> int:
    """Returns the median delay, provided that a second sweep agrees with it."""
    median = sorted(delays)[len(delays) // 2]
    if sum(abs(delay - median) <= _AGREEMENT_SECONDS * rate for delay in delays) < 2:
        raise DeviceError(
            "heard the sweeps, but no two with the same delay; "
            "try a higher --level, a quieter room or a larger --block"
        )
    return median
