"""What the guardian keeps true on the server for --system."""

import contextlib
import dataclasses
import os
import time
from collections.abc import Callable

from rtdsp.errors import DeviceError
from rtdsp.live.desktop import virtual
from rtdsp.live.desktop.device_history import DeviceHistory
from rtdsp.live.desktop.messages import SYSTEM_IS_TAKEN, GuardianSettings, RouteReport
from rtdsp.live.desktop.programs import ProgramRouting
from rtdsp.live.desktop.volume import LinkedVolume, SeriesVolume
from rtdsp.live.sound_server.client import Refused, SoundServerClient
from rtdsp.live.sound_server.state import Endpoint, Scene, same_filter

_DEFAULT_SECONDS, _SUCCESSOR_SECONDS = 0.3, 1.0


class SystemOutput:
    def __init__(self) -> None:
        self._history, self._programs = DeviceHistory(), ProgramRouting()
        self._choice = ("", 0)
        self._volume: LinkedVolume | SeriesVolume = SeriesVolume()
        # Our sink as it was last seen at work, and the real output that it played on.
        self._ours: Endpoint | None = None
        self._playing = ""
        self._listed: int | None = None  # the index of our sink at the last look
        self._handed_to = ""  # a default that we have set ourselves, and so is nobody's choice
        self._gathered = False

    def update(
        self, client: SoundServerClient, scene: Scene, settings: GuardianSettings
    ) -> RouteReport | None:
        """None while our null sink is on its way."""
        ours = self._find_ours(scene)
        if ours is None and self._ours and virtual.has_living_host(self._ours):
            # The server lists a new node late, at times after the one that it replaces has gone.
            scene = _await_scene(client, self._find_ours, _SUCCESSOR_SECONDS)
            ours = self._find_ours(scene)
        if ours is None and self._ours:  # A node goes with its process, which may have crashed.
            self._step_aside(client, scene)
            scene = client.scene()
        if settings.choice != self._choice:
            self._choice = settings.choice
            self._history.choose(settings.choice[0])
        self._programs.excluded = settings.excluded
        outputs = _real_outputs(scene)
        chosen = self._history.update(outputs, self._chosen_default(scene))
        self._listed = ours.index if ours else None
        real = chosen if settings.pinned is None else outputs.get(settings.pinned)
        if real is None and settings.pinned != "":
            absent = "the output has gone" if settings.pinned else "there is no output device"
            return RouteReport(problem=absent, absent=True, programs=self._programs.listed(scene))

        native = scene.pipewire and settings.native and real is not None
        linked = scene.pipewire and real is not None and not settings.needs_headroom
        wanted, rate = virtual.equalizer(real, linked), real.rate if real else settings.rate
        if ours and virtual.matches(ours, wanted) and (native or ours.rate == rate):
            self._keep(client, scene, ours, chosen, real)
        else:
            self._hand_back(client, scene)
            self._volume, self._gathered = LinkedVolume() if linked else SeriesVolume(), False
            if not native:
                self.clean_up(client, scene)
                virtual.add_equalizer(client, scene, wanted, rate)
                return None
        report = RouteReport(wanted, programs=self._programs.listed(scene))
        if ours and not native:
            report = RouteReport(None, ours.name, serials=(ours.index,), programs=report.programs)
        if real is None:
            return report
        return dataclasses.replace(
            report,
            real=scene.device(real),
            real_positions=real.positions,
            port=real.port,
            title=real.title,
            serials=(*report.serials, real.index),
            volume_db=self._volume.db(self._ours if self._playing else None, real),
        )

    def clean_up(self, client: SoundServerClient, scene: Scene) -> None:
        self._step_aside(client, scene)
        virtual.remove(client, scene, os.getpid())

    def _find_ours(self, scene: Scene) -> Endpoint | None:
        ours = scene.endpoints["output"].get(virtual.EQUALIZER)
        if ours is None or (owner := virtual.owner_of(ours)) == os.getpid():
            return ours
        if owner is None or virtual.is_running(owner):
            raise DeviceError(SYSTEM_IS_TAKEN)
        return None  # It is the node of a guardian that was killed, and is about to be replaced.

    def _chosen_default(self, scene: Scene) -> str:
        """Empty if no person chose it. While our sink goes or is replaced, the server guesses."""
        ours, default = scene.endpoints["output"].get(virtual.EQUALIZER), scene.defaults["output"]
        is_guess = self._ours and (ours is None or ours.index != self._listed)
        return "" if is_guess or default == self._handed_to else default

    def _keep(
        self,
        client: SoundServerClient,
        scene: Scene,
        ours: Endpoint,
        chosen: Endpoint | None,
        real: Endpoint | None,
    ) -> None:
        """Makes ours the default, and sees to the volume and to where each program plays."""
        moved = real and self._playing not in ("", real.name)
        replaced = self._playing and self._ours and self._ours.index != ours.index
        if (moved or replaced) and isinstance(self._volume, SeriesVolume):
            self._hand_back(client, scene)
            virtual.reset_volume(client, ours)  # The real output has the whole volume now.
            ours = dataclasses.replace(ours, volume=(1.0,) * len(ours.volume), mute=False)
        self._ours = ours
        if scene.defaults["output"] != ours.name:
            client.set_default("output", ours.name)
        else:
            self._handed_to = ""
            if chosen and not self._gathered:
                self._programs.gather(client, scene, chosen, ours)
            self._gathered = True
            if real:
                if self._programs.is_one_leaving(scene, real):
                    self._volume.pass_to_real(client, ours, real)
                self._programs.place(client, scene, ours, real)
        if real:
            self._playing = real.name
            self._volume.update(client, ours, real)
            self._untangle(client, scene, ours, real)

    def _step_aside(self, client: SoundServerClient, scene: Scene) -> None:
        """Gives the real output its volume back, and makes it the default again."""
        if self._ours is None:
            return
        ours = scene.endpoints["output"].get(virtual.EQUALIZER)
        chosen = self._history.update(_real_outputs(scene), self._chosen_default(scene))
        with contextlib.suppress(Refused):
            self._hand_back(client, scene)
            if ours:
                self._programs.set_free(client, scene, ours)
            if chosen:
                client.set_default("output", chosen.name)
                self._handed_to = chosen.name
            if chosen and not ours:
                # On PipeWire the session manager changes the default, a moment after we have asked.
                scene = _await_scene(
                    client, lambda now: now.defaults["output"] == chosen.name, _DEFAULT_SECONDS
                )
                self._programs.set_free(client, scene, chosen)
        self._ours, self._gathered = None, False

    def _hand_back(self, client: SoundServerClient, scene: Scene) -> None:
        playing, self._playing = scene.endpoints["output"].get(self._playing), ""
        if playing and self._ours:
            self._volume.hand_back(client, self._ours, playing)

    def _untangle(
        self, client: SoundServerClient, scene: Scene, ours: Endpoint, real: Endpoint
    ) -> None:
        """If we play into a filter that plays on to the default, it would be back with us."""
        for stream in scene.streams:
            if (stream.direction, stream.device) == ("output", ours.name) and same_filter(
                stream, real
            ):
                others = {n: o for n, o in _real_outputs(scene).items() if n != real.name}
                if onward := self._history.best(others):
                    client.move(stream, onward)


def _real_outputs(scene: Scene) -> dict[str, Endpoint]:
    """A smart filter is no output of its own: WirePlumber puts it before the one it belongs to."""
    return {
        name: output
        for name, output in scene.endpoints["output"].items()
        if virtual.owner_of(output) is None and not output.is_smart_filter
    }


def _await_scene(
    client: SoundServerClient, wanted: Callable[[Scene], object], seconds: float
) -> Scene:
    """The first scene that is `wanted`, or else the last one."""
    deadline = time.monotonic() + seconds
    while not wanted(scene := client.scene()) and time.monotonic() < deadline:
        time.sleep(0.01)
    return scene
