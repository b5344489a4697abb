import gc
import tracemalloc

from rtdsp.decoding import decode
from rtdsp.live import footprint


def test_what_reading_a_preset_has_cached_is_given_back():
    data = "# Très doux\n".encode("cp1252")
    decode(data)
    footprint.shrink()
    tracemalloc.start()
    try:
        assert decode(data) == "# Très doux\n"
        cached = tracemalloc.get_traced_memory()[0]
        footprint.shrink()
        gc.collect()
        assert tracemalloc.get_traced_memory()[0] < cached / 10
    finally:
        tracemalloc.stop()
