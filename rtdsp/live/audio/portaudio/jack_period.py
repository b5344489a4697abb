"""Asks a JACK server for its period, which PortAudio does not tell."""

import ctypes
import ctypes.util

_NO_START_SERVER = 1


def jack_period() -> int | None:
    name = ctypes.util.find_library("jack")
    if name is None:
        return None
    jack = ctypes.CDLL(name)
    jack.jack_client_open.restype = ctypes.c_void_p
    client = ctypes.c_void_p(jack.jack_client_open(b"rtdsp", _NO_START_SERVER, None))
    if not client:
        return None
    try:
        return int(jack.jack_get_buffer_size(client))
    finally:
        jack.jack_client_close(client)
