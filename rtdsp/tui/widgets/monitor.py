"""The graph and the meters, fed from the session's tap."""

import contextlib
import math
import time
from typing import Any

import numpy as np
from numpy.typing import NDArray
from textual.app import ComposeResult
from textual.containers import Horizontal
from textual.events import Click

from rtdsp.chain.chain import Chain
from rtdsp.chain.channels import Speakers
from rtdsp.chain.curve import curve
from rtdsp.chain.response import Response
from rtdsp.chain.sliders import read_preamp
from rtdsp.engine.telemetry import Tap
from rtdsp.errors import Error
from rtdsp.live.interfaces import SessionLike
from rtdsp.live.metering.gain_reduction import GainReductionMeters
from rtdsp.live.metering.peak_meters import PeakMeters
from rtdsp.live.metering.spectrum import Spectrum
from rtdsp.r128.meter import LOWEST_RATE, LoudnessMeter
from rtdsp.tui.model.band_editor import BandEditor
from rtdsp.tui.model.fitter import Fitter
from rtdsp.tui.widgets.band_graph import BandGraph
from rtdsp.tui.widgets.graph import View
from rtdsp.tui.widgets.meters import MeterPanel
from rtdsp.tui.widgets.strips import Strips

# A tap that stands still for this long is silent, and not just between two large blocks.
_STALE_SECONDS = 0.5
_CHANGE_SECONDS = 0.2  # A change has faded in after this long.
_SILENT_DB = -100  # under all that a meter or the graph can show
_SETTLING_SECONDS = 7.0  # for the meters to fall from full scale, and the histories to run out
_LOUDNESS_SECONDS = 0.09  # A figure that changes faster than this cannot be read.


class Monitor(Horizontal):
    def __init__(self, editor: BandEditor, fitter: Fitter) -> None:
        super().__init__()
        desk, self._fitter = editor.desk, fitter
        self._desk, self._worker = desk, desk.new_worker()
        self._graph, self._panel = BandGraph(editor), MeterPanel()
        self._chain: Chain | None = None
        self._setting: tuple[Chain, bool] | None = None
        self._measured: tuple[Response | None, float] = None, 0.0  # and the preamp's dB
        self.reductions = GainReductionMeters()
        self._follow(desk.session.tap)

    def compose(self) -> ComposeResult:
        yield self._graph
        yield self._panel

    def advance(self, mark: tuple[float, str] | None, strips: Strips | None) -> None:
        """Draws a frame. With `strips` the curve omits the preamp, so the points lie on it."""
        session = self._desk.session
        if session.tap is not self._tap:
            self._follow(session.tap)
        if (chain := session.playback.chain) is not self._chain:
            self._chain = chain
            self.reductions.set_chain(chain, self._tap.rate, self._tap.inputs, session.wiring.names)
            self._worker.supersede(lambda: self._measure(chain))
        if (setting := (chain, session.playback.bypass)) != self._setting:
            self._setting = setting
            self._restart_loudness()
        self._listen()
        response, preamp_db = self._measured
        view = View(
            self._tap.rate,
            response,
            mark,
            bypassed=setting[1],
            trim_db=self._desk.trim_db,
            linear=not self.reductions.stages,
            preamp_db=preamp_db if strips else 0.0,
            flags=self._flags(),
        )
        self._graph.show_bands(strips, self._fitter.overlay if strips else None)
        self._graph.show(view, self._spectrum, moving=not self.at_rest)
        if not self.at_rest:
            self._panel.show(self._meters, self.reductions, self._lufs)

    @property
    def at_rest(self) -> bool:
        """Whether there has been neither sound nor a change for so long that nothing moves."""
        return self._polled_at - self._active_at > _SETTLING_SECONDS

    def note_activity(self) -> None:
        self._active_at = time.monotonic()

    def toggle_frozen(self) -> None:
        self._spectrum.frozen = not self._spectrum.frozen

    def toggle_averaging(self) -> None:
        self._spectrum.toggle_averaging()

    def on_click(self, event: Click) -> None:
        if event.widget is self._panel:
            self._restart_loudness()

    def _flags(self) -> tuple[str, ...]:
        solo, spectrum = self._desk.session.playback.solo, self._spectrum
        flags = {
            f"only band {solo}": solo,
            "frozen": spectrum.frozen,
            "average": spectrum.averaging,
            "fitting": self._fitter.busy,
        }
        return tuple(flag for flag, raised in flags.items() if raised)

    def _restart_loudness(self) -> None:
        self.note_activity()
        if self._loudness:
            self._loudness.restart(_CHANGE_SECONDS)

    def _follow(self, tap: Tap) -> None:
        self._tap, self._position, self._chain = tap, tap.position, None
        self._polled_at = self._advanced_at = self._active_at = time.monotonic()
        self._unmetered: list[NDArray[Any]] = []
        self._spectrum, self._meters = Spectrum(tap.rate), PeakMeters(tap.inputs, tap.outputs)
        self._loudness: LoudnessMeter | None = None
        self._lufs: tuple[float, ...] = ()
        if tap.rate >= LOWEST_RATE:
            self._lufs = (-math.inf,) * 3
            speakers = _output_speakers(self._desk.session, tap.outputs)
            self._loudness = LoudnessMeter(tap.rate, tap.outputs, speakers, true_peak=False)
        self._desk.spectrum = self._spectrum

    def _listen(self) -> None:
        now, take = time.monotonic(), self._tap.since(self._position)
        if take.end != self._position:
            self._position, self._advanced_at = take.end, now
        seconds, self._polled_at = now - self._polled_at, now
        if self._meters.feed(take, seconds) > _SILENT_DB:
            self.note_activity()
        if self.at_rest:
            return
        stale = now - self._advanced_at > _STALE_SECONDS
        self.reductions.feed(None if stale else self._tap.counters)
        if self._loudness:
            gap = round(min(seconds, _STALE_SECONDS) * self._tap.rate)
            self._unmetered.append(np.zeros((gap, self._tap.outputs)) if stale else take.output)
            if sum(map(len, self._unmetered)) >= _LOUDNESS_SECONDS * self._tap.rate:
                meter, unmetered, self._unmetered = self._loudness, self._unmetered, []
                meter.feed(np.concatenate(unmetered))
                self._lufs = meter.momentary.now, meter.short_term.now, meter.integrated
        self._spectrum.feed(take if stale else self._tap.latest(self._spectrum.frames), seconds)

    def _measure(self, chain: Chain) -> None:
        # An impulse response's file may have gone since it was read. The old curve is then kept.
        with contextlib.suppress(Error):
            self._measured = curve(chain, self._tap.rate, self._tap.inputs), read_preamp(chain)


def _output_speakers(session: SessionLike, channels: int) -> Speakers:
    """Returns the output channels' speaker names, from the device or else from the inputs."""
    known, wiring = session.info.output.speakers, session.wiring
    names = [known[socket] for socket in wiring.speakers if socket < len(known)] or wiring.names
    return names if names and len(names) == channels else None
