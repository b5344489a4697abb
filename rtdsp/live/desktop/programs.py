"""Sends each program under --system to the equalizer, or past it if the program is excluded."""

from collections.abc import Mapping

from rtdsp.live.devices import Program
from rtdsp.live.sound_server.client import PulseClient
from rtdsp.live.sound_server.state import OWNER, Endpoint, ProgramStream, ServerState


class ProgramRouting:
    """In `excluded`, a program's name is true while it is excluded, and false afterwards."""

    def __init__(self) -> None:
        self.excluded: Mapping[str, bool] = {}
        # A move is the indexes of a stream and a sink. We note those asked for, and those done.
        self._sent: set[tuple[int, int]] = set()
        self._arrived: set[tuple[int, int]] = set()

    def programs(self, state: ServerState) -> tuple[Program, ...]:
        found: dict[str, Program] = {}
        for stream in sorted(_streams(state), key=lambda stream: not stream.paused):
            program = _program(stream, excluded=bool(self._setting(stream)))
            found[program.name] = program
        return tuple(found[name] for name in sorted(found))

    def move_from_old_default(
        self, client: PulseClient, state: ServerState, old: Endpoint, ours: Endpoint
    ) -> None:
        """Moves the programs that asked for the old default by name, and so did not follow."""
        for stream in _streams(state):
            if stream.device == old.name and not self._setting(stream):
                client.try_move(stream, ours)

    def has_pending_exclusion(self, state: ServerState, real: Endpoint) -> bool:
        """Whether an excluded program has yet to be sent to the real output."""
        moves = {(stream.index, real.index) for stream in _streams(state) if self._setting(stream)}
        return bool(moves - self._sent - self._arrived)

    def route(
        self, client: PulseClient, state: ServerState, ours: Endpoint, real: Endpoint
    ) -> None:
        """Moves each stream where it belongs, but only once, so that a person can move it away.

        An excluded one is moved to the real output even if it is there, or it would follow the
        default to us. The server remembers that, so ending the exclusion takes another move.
        """
        sent, arrived, self._sent, self._arrived = self._sent, self._arrived, set(), set()
        for stream in _streams(state):
            if (excluded := self._setting(stream)) is None:
                continue
            move = stream.index, (target := real if excluded else ours).index
            if excluded:
                there = move in sent and stream.device == real.name
                done = there or (move in arrived and stream.device != ours.name)
            else:
                done = move in arrived or stream.device not in (real.name, None)
            if done:
                self._arrived.add(move)
            elif stream.device:
                self._sent.add(move)
                client.try_move(stream, target)

    def clear_saved_routes(
        self, client: PulseClient, state: ServerState, default: Endpoint
    ) -> None:
        """Moves excluded programs to the default, which makes the server forget their routes."""
        for stream in _streams(state):
            if self._setting(stream):
                client.try_move(stream, default)

    def _setting(self, stream: ProgramStream) -> bool | None:
        """Whether the stream's program is excluded, or None if it has never been."""
        # A program's name and its binary's can each have a setting, and the later one counts.
        names = list(filter(_program(stream).answers_to, self.excluded))
        return self.excluded[names[-1]] if names else None


def _streams(state: ServerState) -> list[ProgramStream]:
    """Returns the programs' playback streams, without those of modules, filters and rtdsp."""
    return [
        stream
        for stream in state.streams
        if stream.direction == "output" and stream.module is None
        if not {OWNER, "node.link-group"} & stream.properties.keys()
    ]


def _program(stream: ProgramStream, excluded: bool = False) -> Program:
    binary = stream.properties.get("application.process.binary", "")
    names = stream.properties.get("application.name"), binary, stream.properties.get("node.name")
    return Program(next(filter(None, names), "unnamed"), excluded, not stream.paused, binary)
