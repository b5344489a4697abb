"""Listening to one band alone, for as long as this UI is there to show it."""

from rtdsp.errors import UsageError
from rtdsp.live.control.commands import RemoteControl


class Solo:
    """What `ctl`, OSC or another UI has begun is left to them, unless it is toggled here."""

    def __init__(self, controls: RemoteControl) -> None:
        self._controls, self._ours = controls, False

    def toggle(self, band: int) -> None:
        if not (self._band or band):
            raise UsageError("choose a band to listen to")
        self._set(0 if self._band else band)

    def follow(self, band: int) -> None:
        """0 ends it."""
        self._ours &= bool(self._band)
        if self._ours and band != self._band:
            self._set(band)

    @property
    def _band(self) -> int:
        return self._controls.session.playback.solo

    def _set(self, band: int) -> None:
        self._controls.run("solo", [band])
        self._ours = bool(band)
