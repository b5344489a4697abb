"""The private hook of pulsectl that rtdsp/live/sound_server/client.py overrides.

The records are made here from libpulse's C structures, so no server is needed.
"""

import ctypes
import sys

import pytest

from rtdsp.live.sound_server.client import copy_rates
from tests.support import missing

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux has pulsectl")
STRUCTURES = {
    "PulseSinkInfo": "PA_SINK_INFO",
    "PulseSourceInfo": "PA_SOURCE_INFO",
    "PulseServerInfo": "PA_SERVER_INFO",
}


@pytest.fixture
def pulsectl(monkeypatch):
    """A fresh copy of the library, which no other test has changed or will see."""
    for name in [name for name in sys.modules if name.partition(".")[0] == "pulsectl"]:
        monkeypatch.delitem(sys.modules, name)
    try:
        import pulsectl
    except OSError:
        missing("libpulse is not installed")
    yield pulsectl
    for name in [name for name in sys.modules if name.partition(".")[0] == "pulsectl"]:
        del sys.modules[name]


@pytest.mark.parametrize("record", STRUCTURES)
def test_init_from_struct_is_called_while_the_structure_is_valid(pulsectl, record):
    structure = getattr(pulsectl._pulsectl, STRUCTURES[record])()
    structure.sample_spec.rate = 96000
    if hasattr(structure, "proplist"):
        libpulse = ctypes.CDLL("libpulse.so.0")
        libpulse.pa_proplist_new.restype = type(structure.proplist)
        structure.proplist = libpulse.pa_proplist_new()
    copy_rates(pulsectl)
    info = getattr(pulsectl, record)(structure)
    structure.sample_spec.rate = 0  # as when libpulse has freed it
    assert info.rate == 96000


@pytest.mark.parametrize("record", STRUCTURES)
def test_init_from_struct_does_no_work_that_our_override_would_lose(pulsectl, record):
    info = getattr(pulsectl, record).__new__(getattr(pulsectl, record))
    info._init_from_struct(getattr(pulsectl._pulsectl, STRUCTURES[record])())
    assert vars(info) == {}
