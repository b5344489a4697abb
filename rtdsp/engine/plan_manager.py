"""The control thread's side of the engine, which builds plans, publishes them and frees them."""

import ctypes

from rtdsp.chain.channels import MAX_CHANNELS
from rtdsp.chain.circuit import Circuit
from rtdsp.engine.layout.plan import WAITING, Mailbox, Meters, Runner
from rtdsp.engine.native.library import library
from rtdsp.engine.native.struct import zeros
from rtdsp.engine.plan import Plan
from rtdsp.errors import StageError
from rtdsp.text import counted

# Each chunk has a fixed cost, as a cascade fills its lanes, but it should fit the nearest cache.
_CHUNK_SAMPLES = 2048
_SHORTEST_CHUNK = 256
_METER_SECONDS = 0.05  # The window of the meters is no shorter than one redraw of the UI.


class PlanManager:
    """Owns a runner and its plans. One thread at a time may change them while another plays.

    A plan is published by storing its address in the mailbox's `newest`, with the low bit WAITING
    set until the audio thread takes it. The plan is owned before that store, and the old one is
    freed after it, so a `KeyboardInterrupt` at any point frees nothing that is in use.
    """

    def __init__(
        self, circuit: Circuit, entry: str, low_latency: bool = True, meters: Meters | None = None
    ) -> None:
        """`entry` names the entry point that will run it. `meters` may lie in shared memory."""
        self.meters = meters or Meters()
        self.meters.window = round(_METER_SECONDS * circuit.rate)
        self._low_latency = low_latency
        self._entries = entry, "compare_exchange"
        chunk = max(_SHORTEST_CHUNK, _CHUNK_SAMPLES // max(circuit.inputs, 2))
        # A later chain may widen to any number of channels on its way.
        size = chunk * MAX_CHANNELS
        self.runner = Runner(
            inputs=circuit.inputs,
            outputs=circuit.outputs,
            chunk=chunk,
            buffer=zeros(size),
            old_buffer=zeros(size),
            scratch=zeros(size),
            meters=ctypes.pointer(self.meters),
        )
        self._newest_field = self.runner.plans.address_of("newest")
        self._owned: dict[int, Plan] = {}
        self.restart(circuit)

    @property
    def newest(self) -> Plan:
        """The plan that was published last. Any thread may ask for it."""
        while not (plan := self._owned.get(self.runner.plans.newest & ~WAITING)):
            pass  # Another thread has replaced it just now.
        return plan

    def restart(self, circuit: Circuit) -> None:
        """Starts from silence, with no fade. The runner must not be running."""
        self._require_same_outputs(circuit)
        address = self._own_plan(circuit, None)
        self.runner.plans = Mailbox(newest=address, playing=address)
        self._free_old_plans()
        self.meters.count = 0

    def fade_to(self, circuit: Circuit) -> None:
        """Has the runner fade to `circuit` after its present fade, unless a newer one comes."""
        self._require_same_outputs(circuit)
        # A plan must be built on the one that will be playing before it. If one is waiting in
        # the mailbox, we try to replace it. If the audio thread takes it first, we build on it.
        while True:
            newest = library()["atomic_load"](self._newest_field)
            base = self._owned[newest - WAITING].predecessor if newest & WAITING else newest
            address = self._own_plan(circuit, self._owned[base])
            if library()["compare_exchange"](self._newest_field, newest, address + WAITING):
                self._free_old_plans()
                return

    def _own_plan(self, circuit: Circuit, before: Plan | None) -> int:
        # A first, dry run finds the kernels that the plan lacks, so one compile makes them all.
        plan = library().build(lambda: Plan(circuit, self._low_latency, before), self._entries)
        self._owned[plan.data.address] = plan
        return plan.data.address

    def _free_old_plans(self) -> None:
        """Keeps only the newest plan, and the one that plays until the audio thread takes that."""
        newest = self.newest
        needed = newest.data.address, newest.predecessor
        self._owned = {address: kept for address, kept in self._owned.items() if address in needed}

    def _require_same_outputs(self, circuit: Circuit) -> None:
        if circuit.outputs != self.runner.outputs:
            raise StageError(
                f"this chain puts out {counted(circuit.outputs, 'channel')} and the running one "
                f"{self.runner.outputs}; start anew to change the number"
            )
