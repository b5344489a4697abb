import pytest

from tests.desktops import PipeWire, PulseAudio

SERVERS = {
    "older-pipewire": PipeWire,
    "newer-pipewire": lambda: PipeWire("newer"),
    "no-libpipewire": lambda: PipeWire("newer", library=False),
    "pulseaudio": PulseAudio,
}


def _serving(*names):
    @pytest.fixture(params=names)
    def fixture(request):
        with SERVERS[request.param]() as server:
            yield server

    return fixture


# Every way that sound can take.
desktop = _serving(*SERVERS)
# Each server, for what does not depend on the way to it.
either = _serving("older-pipewire", "newer-pipewire", "pulseaudio")
pipewire = _serving("older-pipewire", "newer-pipewire")
# For what does not depend on the server at all.
newer = _serving("newer-pipewire")
