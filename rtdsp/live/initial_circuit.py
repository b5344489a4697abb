"""Chooses what a new stream starts with, so that a chain that cannot play leaves no silence."""

import contextlib
import dataclasses
from collections.abc import Callable, Iterator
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
    playback: PlaybackSettings  # what the circuit plays: the wanted sound, or a stand-in
    misfit: Error | None = None  # why the wanted sound cannot play on this stream at all


def choose_initial_circuit(
    wanted: PlaybackSettings,
    stand_ins: list[PlaybackSettings],
    request: Request,
    offer: Offer,
    adapt: Callable[[Chain], Chain],
) -> InitialCircuit:
    """Takes the first of `stand_ins` that will do, if `wanted` does not fit or is not compiled."""
    try:
        wired = channel_mapping.choose_wiring(wanted.chain, request, offer)
        circuit = wanted.circuit(offer, wired, adapt)
    except (StageError, DeviceError) as misfit:
        for opening in _on_any_wiring(stand_ins, request, offer, adapt):
            return opening._replace(misfit=misfit)
        raise
    # A crossover is waited for, since a stand-in could give its tweeters the bass.
    if circuit.outputs <= max(circuit.inputs, 2) and missing_parts(circuit):
        for playback in stand_ins:
            with contextlib.suppress(StageError):
                if not missing_parts(ready := playback.circuit(offer, wired, adapt)):
                    return InitialCircuit(wired, ready, playback)
    return InitialCircuit(wired, circuit, wanted)


def compile_ahead(chain: Chain) -> None:
    """Compiles what the usual stream will need, while the desktop still plays without us."""
    if library().available().keys() >= PARTS.keys():
        return  # Designing a long response only to find that out would delay the start.
    for each in (Chain(), chain):
        # The real stream meets any fault again, and reports it.
        with contextlib.suppress(Error):
            inputs = tuple(range(max(natural_channels(each), 2)))
            outputs = tuple(range(max(realize(each, DESKTOP_RATE, len(inputs)).outputs, 2)))
            compile_for(
                channel_mapping.fit(each, DESKTOP_RATE, Wiring(inputs, (), outputs), 0.0, False)
            )


def _on_any_wiring(
    sounds: list[PlaybackSettings], request: Request, offer: Offer, adapt: Callable[[Chain], Chain]
) -> Iterator[InitialCircuit]:
    """A virtual device moves to whatever is plugged in, which may lack the sockets asked for."""
    any_sockets = dataclasses.replace(request, input_channels=None, output_channels=None)
    for playback in sounds:
        for sockets in (request, any_sockets) if request.desktop else (request,):
            with contextlib.suppress(StageError, DeviceError):
                wired = channel_mapping.choose_wiring(playback.chain, sockets, offer)
                yield InitialCircuit(wired, playback.circuit(offer, wired, adapt), playback)
