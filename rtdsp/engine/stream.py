"""Everything that the live callback needs, ready to be handed to a device."""

import ctypes
import math
import mmap
import time
from collections.abc import Sequence

from rtdsp.arrays import from_db
from rtdsp.chain.circuit import Circuit
from rtdsp.chain.steps import Matrix
from rtdsp.engine.layout.stream import (
    DEVICE,
    Bridge,
    CallbackState,
    Guard,
    InputSource,
    RingBuffer,
    system_clock,
)
from rtdsp.engine.native.library import library
from rtdsp.engine.native.struct import array_of, ints
from rtdsp.engine.plan_manager import PlanManager
from rtdsp.engine.telemetry import TAP_SECONDS, Tap

FADE_SECONDS = 0.03
_GUARD_THRESHOLD_DB, _GUARD_CEILING_DB, _GUARD_HIGHEST_RELEASE_DB = -1.0, -0.1, 60.0
_GUARD_HOLD_SECONDS, _GUARD_RELEASE_SECONDS = 0.03, 0.15
# Devices stutter as they start or resume, so dropouts are not counted for this long.
_SETTLE_SECONDS, _RESUMING_SECONDS = 0.1, 0.25
_INAUDIBLE = 1e-7


class StreamEngine:
    """The engine for one live stream. `state` is the argument to give the callback.

    `feeds` has a source and its channel for each of the circuit's inputs, and `speakers` has a
    channel of the device for each of its outputs. The tap and the counters go into `memory`.
    """

    def __init__(
        self,
        circuit: Circuit,
        memory: mmap.mmap,
        *,
        feeds: Sequence[tuple[int, int]],
        input_channels: int,
        speakers: Sequence[int],
        output_channels: int = 0,
        player: RingBuffer | None = None,
        bridge: Bridge | None = None,
        tap_seconds: float = TAP_SECONDS,
    ) -> None:
        rate, width = circuit.rate, output_channels or max(speakers) + 1
        self.tap = Tap(memory, rate, circuit.inputs, circuit.outputs, tap_seconds)
        self.plans = PlanManager(circuit, "callback", meters=self.tap.counters.meters)
        for ring in self.tap.rings:
            ring[...] = 0  # Touching the pages now spares the callback their faults.
        self.state = CallbackState(
            owner=self.plans,
            runner=ctypes.pointer(self.plans.runner),
            telemetry=ctypes.pointer(self.tap.counters),
            clock=system_clock(),
            sources=array_of(InputSource, [InputSource(*feed) for feed in feeds]),
            input_channels=input_channels,
            has_player=player is not None,
            player=player and ctypes.pointer(player),
            has_bridge=bridge is not None,
            bridge=bridge and ctypes.pointer(bridge),
            output_channels=width,
            output_map=ints(speakers),
            straight_in=list(feeds) == [(DEVICE, channel) for channel in range(input_channels)],
            straight_out=list(speakers) == list(range(width)),
            tap_input=self.tap.rings[0],
            tap_output=self.tap.rings[1],
            tap_gain=self.tap.rings[2],
            tap_mask=self.tap.size - 1,
            guard=Guard(
                threshold=from_db(_GUARD_THRESHOLD_DB),
                ceiling=from_db(_GUARD_CEILING_DB),
                highest_release=from_db(_GUARD_HIGHEST_RELEASE_DB),
                hold=round(_GUARD_HOLD_SECONDS * rate),
                decay=math.exp(-1 / (_GUARD_RELEASE_SECONDS * rate)),
            ),
            fade=round(FADE_SECONDS * rate),
            ns_per_frame=1e9 / rate,
            slack_ns=math.inf,
            quiet_until=round(_SETTLE_SECONDS * rate),
        )

    def set_audible(self, audible: bool) -> None:
        library()["compare_exchange"](self.state.address_of("audible"), self.state.audible, audible)

    def expect_a_pause(self) -> None:
        """Says that the callback is stopped on purpose, or just was, so its gap is no dropout."""
        self.state.quiet_until = self.tap.position + round(_RESUMING_SECONDS * self.tap.rate)

    def restart(self, circuit: Circuit | None = None) -> None:
        """Forgets the sound so far, and finishes any fade. The callback must not be running."""
        self.plans.restart(circuit or self.plans.newest.circuit)
        self.state.fade_position = self.state.fade if self.state.audible else 0

    def fade_out(self, deadline: float) -> None:
        """Returns when the output is silent, or at `deadline` by the monotonic clock."""
        self.set_audible(False)
        while not self.silent and time.monotonic() < deadline:
            time.sleep(0.005)

    def has_rung_out(self, seconds: float) -> bool:
        """Whether the input has been silent for `seconds`, and the chain's tail is over too."""
        tap, steps = self.tap, self.plans.newest.circuit.steps
        tail = sum(step.tail for step in steps if not isinstance(step, Matrix))
        return bool(
            tap.counters.silent_frames > seconds * tap.rate + tail
            and abs(tap.latest(round(tap.rate / 10)).output).max() < _INAUDIBLE
        )

    @property
    def silent(self) -> bool:
        return not (self.state.audible or self.state.fade_position)
