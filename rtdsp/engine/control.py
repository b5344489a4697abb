"""The control thread's side of a runner: it builds plans, publishes them and frees them."""

from rtdsp.chain.channels import MAX_CHANNELS
from rtdsp.chain.circuit import Circuit
from rtdsp.engine.layout.plan import Runner
from rtdsp.engine.native.library import library
from rtdsp.engine.native.struct import zeros
from rtdsp.engine.plan import Program
from rtdsp.errors import StageError
from rtdsp.text import counted

# Long enough to make a cascade's fill and drain cheap, short enough to stay in the nearest cache.
_CHUNK_SAMPLES = 2048
_SHORTEST_CHUNK = 256


class Control:
    """One thread at a time may use it, while another runs `runner`."""

    def __init__(self, circuit: Circuit, *, low_latency: bool = True) -> None:
        self._low_latency = low_latency
        self._publish = library()["publish"]
        chunk = max(_SHORTEST_CHUNK, _CHUNK_SAMPLES // max(circuit.inputs, 2))
        # A later chain may widen to any number of channels on its way.
        size = chunk * MAX_CHANNELS
        self.runner = Runner(
            run_route=library().address("run_route"),
            inputs=circuit.inputs,
            outputs=circuit.outputs,
            chunk=chunk,
            buffer=zeros(size),
            side=zeros(size),
            scratch=zeros(size),
        )
        self._mailbox = self.runner.address_of("offered")
        self.restart(circuit)

    @property
    def newest(self) -> Program:
        return self._offered or self._taken

    def restart(self, circuit: Circuit) -> None:
        """Starts from silence, with no fade. The runner must not be running."""
        self._require_same_outputs(circuit)
        self._taken = Program(circuit, self._low_latency, None)
        self._offered: Program | None = None
        self.runner.plan, self.runner.offered = self._taken.plan.address, 0

    def offer(self, circuit: Circuit) -> None:
        """The runner fades to `circuit` when its present fade is over, unless a newer one comes."""
        self._require_same_outputs(circuit)
        # A plan is built on the one that will be playing, and an earlier offer may be taken at
        # any moment. So try to replace that offer; if it has gone, build on it instead.
        if self._offered and self.runner.offered:
            program = Program(circuit, self._low_latency, self._taken)
            if self._swap(self._offered.plan.address, program):
                return
        # Swapping 0 for 0 is an acquire: after it, the plan before is ours to free.
        self._publish(self._mailbox, 0, 0)
        self._taken, self._offered = self.newest, None
        self._swap(0, Program(circuit, self._low_latency, self._taken))

    def _swap(self, expected: int, program: Program) -> bool:
        # Held before it is published, so that an interrupt in between cannot free a running plan.
        self._publishing = program
        swapped = bool(self._publish(self._mailbox, expected, program.plan.address))
        if swapped:
            self._offered = program
        return swapped

    def _require_same_outputs(self, circuit: Circuit) -> None:
        if circuit.outputs != self.runner.outputs:
            raise StageError(
                f"this chain puts out {counted(circuit.outputs, 'channel')} and the running one "
                f"{self.runner.outputs}; start anew to change the number"
            )
