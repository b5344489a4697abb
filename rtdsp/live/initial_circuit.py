"""Chooses a new stream's first circuit: the wanted chain, or a fallback rather than silence."""

import contextlib
import dataclasses
import itertools
from collections.abc import Callable
from typing import NamedTuple

from rtdsp.chain.chain import Chain, natural_channels, realize
from rtdsp.chain.circuit import Circuit
from rtdsp.engine.layout.entries import PARTS
from rtdsp.engine.native.library import library
from rtdsp.errors import DeviceError, Error, StageError
from rtdsp.live import channel_mapping
from rtdsp.live.playback import PlaybackSettings
from rtdsp.live.protocol.messages import Offer, Request, Wiring
from rtdsp.live.supervision.background_compiler import compile_for, missing_parts
from rtdsp.rates import DESKTOP_RATE


class InitialCircuit(NamedTuple):
    wiring: Wiring
    circuit: Circuit
    playback: PlaybackSettings  # what the circuit plays: the wanted settings, or a fallback
    error: Error | None = None  # why the wanted settings cannot play on this stream at all


def choose_initial_circuit(
    wanted: PlaybackSettings,
    fallbacks: list[PlaybackSettings],
    request: Request,
    offer: Offer,
    adapt: Callable[[Chain], Chain],
) -> InitialCircuit:
    """Takes `wanted`, or the first usable fallback if `wanted` does not fit or is not compiled."""
    try:
        wiring = channel_mapping.choose_wiring(wanted.chain, request, offer)
        circuit = wanted.circuit(offer, wiring, adapt)
    except (StageError, DeviceError) as error:
        # A virtual device moves to whatever is plugged in, which may lack the requested channels.
        any_channels = dataclasses.replace(request, input_channels=None, output_channels=None)
        attempts = (request, any_channels) if request.desktop else (request,)
        for playback, attempt in itertools.product(fallbacks, attempts):
            with contextlib.suppress(StageError, DeviceError):
                wiring = channel_mapping.choose_wiring(playback.chain, attempt, offer)
                circuit = playback.circuit(offer, wiring, adapt)
                return InitialCircuit(wiring, circuit, playback, error)
        raise
    # Wait for a crossover to compile, since a fallback could send the bass to its tweeters.
    if circuit.outputs <= max(circuit.inputs, 2) and missing_parts(circuit):
        for playback in fallbacks:
            with contextlib.suppress(StageError):
                if not missing_parts(ready := playback.circuit(offer, wiring, adapt)):
                    return InitialCircuit(wiring, ready, playback)
    return InitialCircuit(wiring, circuit, wanted)


def compile_ahead(chain: Chain) -> None:
    """Compiles the kernels for a typical stream, before the desktop's sound is routed to us."""
    if library().available().keys() >= PARTS.keys():
        return  # Designing a long response only to find that out would delay the start.
    for each in (Chain(), chain):
        # The real stream meets any error again, and reports it.
        with contextlib.suppress(Error):
            inputs = tuple(range(max(natural_channels(each), 2)))
            outputs = tuple(range(max(realize(each, DESKTOP_RATE, len(inputs)).outputs, 2)))
            wiring = Wiring(inputs, (), outputs)
            compile_for(channel_mapping.fit(each, DESKTOP_RATE, wiring, 0.0, False))
