"""Sends each program under --system to the equalizer, or past it if it is left out."""

import contextlib
from collections.abc import Mapping

from rtdsp.live.devices import Program
from rtdsp.live.sound_server.client import Refused, SoundServerClient
from rtdsp.live.sound_server.state import OWNER, Endpoint, ProgramStream, Scene


class ProgramRouting:
    """`excluded` is true for a program that is left out, and false for one that was before."""

    def __init__(self) -> None:
        self.excluded: Mapping[str, bool] = {}
        # The indexes of a stream and a sink, for each move that is under way or has been seen done.
        self._sent: set[tuple[int, int]] = set()
        self._arrived: set[tuple[int, int]] = set()

    def listed(self, scene: Scene) -> tuple[Program, ...]:
        found: dict[str, Program] = {}
        for stream in sorted(_streams(scene), key=lambda stream: not stream.paused):
            name, binary = _names(stream)
            found[name] = Program(name, bool(self._setting(stream)), not stream.paused, binary)
        return tuple(found[name] for name in sorted(found))

    def gather(
        self, client: SoundServerClient, scene: Scene, old: Endpoint, ours: Endpoint
    ) -> None:
        """Brings over the programs that named the old default, and so did not follow."""
        for stream in _streams(scene):
            if stream.device == old.name and not self._setting(stream):
                _move(client, stream, ours)

    def is_one_leaving(self, scene: Scene, real: Endpoint) -> bool:
        """Whether a program that is left out has yet to be sent to the real output."""
        trips = {(stream.index, real.index) for stream in _streams(scene) if self._setting(stream)}
        return bool(trips - self._sent - self._arrived)

    def place(
        self, client: SoundServerClient, scene: Scene, ours: Endpoint, real: Endpoint
    ) -> None:
        """Once a stream has arrived where it belongs, a person can still move it elsewhere.

        One that is left out is sent to the real output even if it is there, or it would follow the
        default to us. The server remembers that, so one that is taken back has to be fetched.
        """
        sent, arrived, self._sent, self._arrived = self._sent, self._arrived, set(), set()
        for stream in _streams(scene):
            if (excluded := self._setting(stream)) is None:
                continue
            trip = stream.index, (home := real if excluded else ours).index
            if excluded:
                there = trip in sent and stream.device == real.name
                done = there or (trip in arrived and stream.device != ours.name)
            else:
                done = trip in arrived or stream.device not in (real.name, None)
            if done:
                self._arrived.add(trip)
            elif stream.device:
                self._sent.add(trip)
                _move(client, stream, home)

    def set_free(self, client: SoundServerClient, scene: Scene, default: Endpoint) -> None:
        """A move to the default makes the server forget where a program was sent."""
        for stream in _streams(scene):
            if self._setting(stream):
                _move(client, stream, default)

    def _setting(self, stream: ProgramStream) -> bool | None:
        name, binary = _names(stream)
        program = Program(name, False, binary=binary)
        # Its name and its binary's can each have a setting, and the later one counts.
        names = list(filter(program.answers_to, self.excluded))
        return self.excluded[names[-1]] if names else None


def _streams(scene: Scene) -> list[ProgramStream]:
    """The playback of programs, without that of the server's modules, of filters and of rtdsp."""
    return [
        stream
        for stream in scene.streams
        if stream.direction == "output" and stream.module is None
        if not {OWNER, "node.link-group"} & stream.properties.keys()
    ]


def _names(stream: ProgramStream) -> tuple[str, str]:
    binary = stream.properties.get("application.process.binary", "")
    names = stream.properties.get("application.name"), binary, stream.properties.get("node.name")
    return next(filter(None, names), "unnamed"), binary


def _move(client: SoundServerClient, stream: ProgramStream, to: Endpoint) -> None:
    with contextlib.suppress(Refused):  # It has just ended, or it does not let itself be moved.
        client.move(stream, to)
