"""Connects a chain's inputs and outputs to the channels of the devices.

`choose_wiring` picks the channels once, as a stream opens. `fit` then adapts each chain to them.
In a `Wiring`, `sockets` are channels of the input device, `played` are channels of a file that is
played (a measurement has both), and `speakers` are channels of the output device.
"""

import numpy as np

from rtdsp.arrays import from_db
from rtdsp.chain.chain import Chain, natural_channels, realize
from rtdsp.chain.circuit import Circuit
from rtdsp.chain.steps import Cascade, Matrix, NonlinearStep
from rtdsp.design.core.sections import section, stack
from rtdsp.errors import DeviceError, StageError
from rtdsp.live.devices import NULL
from rtdsp.live.protocol.messages import Offer, Request, Wiring
from rtdsp.text import counted, quoted


def choose_wiring(chain: Chain, request: Request, offer: Offer) -> Wiring:
    """Picks only as many device channels as the chain needs, since a device may have 128."""
    wanted = natural_channels(chain)
    sockets: tuple[int, ...] = ()
    played = tuple(range(offer.played_channels))
    if offer.input:
        source, output = offer.input, offer.output
        # The computer's own sound keeps its surround layout, if the output has the same one.
        alike = (output.speakers, output.outputs) == (source.speakers, source.inputs)
        narrowed = request.output_channels and len(request.output_channels) < source.inputs
        if source.monitor and wanted == 2 and not narrowed and (alike or output == NULL):
            wanted = max(source.inputs, 2)
        sockets = request.input_channels or tuple(range(min(wanted, source.inputs)))
        _require_channels(sockets, source.inputs, quoted(source.label), "input")
    elif request.input_channels:
        _require_channels(request.input_channels, len(played), "the file", "channel")
        played = request.input_channels

    available = len(request.output_channels or ()) or offer.output.outputs
    if len(sockets + played) == 1 and available > 1:
        sockets, played = sockets * 2, played * 2  # A mono source goes to both speakers.
    known = offer.input.speakers if offer.input else offer.played_speakers or ()
    names = known if sockets + played == tuple(range(len(known))) else None
    chain_outputs = _realize(chain, offer.rate, Wiring(sockets, played, (), names)).outputs
    speakers = request.output_channels or tuple(range(min(max(chain_outputs, 2), available)))
    _require_channels(speakers, offer.output.outputs, quoted(offer.output.label), "output")
    return Wiring(sockets, played, speakers, names)


def unused_channel_notices(request: Request, offer: Offer, wiring: Wiring) -> list[str]:
    """Returns a notice if channels of the computer's own sound are dropped unasked."""
    source, taken = offer.input, len(set(wiring.sockets))
    if not (source and source.monitor) or request.input_channels or taken >= source.inputs:
        return []
    return [
        f"only {taken} of the {source.inputs} channels of {quoted(source.label)} are taken, since "
        "the chain or the output has another layout"
    ]


def fit(chain: Chain, rate: int, wiring: Wiring, trim_db: float, bypass: bool) -> Circuit:
    """Designs the circuit from the wiring's inputs to its speakers, with a trim of `trim_db`."""
    circuit, output_count = _realize(chain, rate, wiring), len(wiring.speakers)
    chain_outputs = circuit.outputs
    # This can raise. It is done for a bypassed chain too, so that switching back cannot fail.
    _add_output_matrix(circuit, output_count)
    if bypass:
        circuit = _bypassed(circuit, chain_outputs, output_count)
    trim = stack([section([from_db(trim_db)], [1])])
    # The trim follows any gate or compressor, whose threshold it would move, but not a limiter.
    ends = (
        place
        for place, step in enumerate(circuit.steps, 1)
        if isinstance(step, NonlinearStep) and not step.is_ceiling
    )
    place = max(ends, default=0)
    channels = Circuit(rate, circuit.inputs, circuit.steps[:place]).outputs
    circuit.steps.insert(place, Cascade(tuple(range(channels)), trim))
    return circuit


def _add_output_matrix(circuit: Circuit, output_count: int) -> None:
    """Appends the matrix that maps the circuit's outputs to this many speakers."""
    chain_outputs = circuit.outputs
    if chain_outputs == 1:
        # Mono goes to two speakers at most, since further ones may be a crossover's tweeters.
        circuit.add(Matrix((np.arange(output_count) < 2).astype(float)[:, None]))
    elif chain_outputs <= output_count:
        circuit.add(Matrix(np.eye(output_count, chain_outputs)))
    elif chain_outputs == 2:
        circuit.add(Matrix(np.full((1, 2), 0.5)))
        circuit.notices.append("there is one output, so it gets both channels mixed")
    else:
        raise StageError(
            f"the chain puts out {chain_outputs} channels, but the output has "
            f"{counted(output_count, 'channel')} open; start it on a device with more, or add a mix"
        )


def _bypassed(circuit: Circuit, chain_outputs: int, output_count: int) -> Circuit:
    """Returns the pass-through that replaces `circuit` in bypass."""
    if chain_outputs > max(circuit.inputs, 2):
        raise StageError(
            f"this chain spreads the sound over {chain_outputs} outputs, so it is not bypassed: "
            "a crossover's tweeters could get the bass"
        )
    plain = Circuit(circuit.rate, circuit.inputs)
    if plain.inputs > max(output_count, 2):
        plain.add(Matrix(np.eye(output_count, plain.inputs)))
    _add_output_matrix(plain, output_count)
    plain.notices = circuit.notices
    return plain


def _realize(chain: Chain, rate: int, wiring: Wiring) -> Circuit:
    """Realizes the chain on the wiring's inputs. A mono chain takes one copy of a mono source."""
    inputs = len(wiring.sockets + wiring.played)
    mono = len(set(wiring.sockets)) + len(set(wiring.played)) == 1
    if not (mono and natural_channels(chain) == 1):
        return realize(chain, rate, inputs, wiring.names)
    circuit = realize(chain, rate, 1)
    circuit.steps.insert(0, Matrix(np.eye(1, inputs)))
    circuit.inputs = inputs
    return circuit


def _require_channels(channels: tuple[int, ...], count: int, owner: str, noun: str) -> None:
    if max(channels) >= count:
        raise DeviceError(f"{owner} has {counted(count, noun)}, so no number {max(channels) + 1}")
