"""Responses worked out from analog prototypes, with no help from rtdsp."""

import numpy as np

RATE = 48000
HZ = np.geomspace(20, 20000, 61)


def s_at(freq):
    """s at HZ, for a bilinear transform that puts `freq` at s = j."""
    return 1j * np.tan(np.pi * HZ / RATE) / np.tan(np.pi * freq / RATE)


def biquad(shape, freq, q, gain=0):
    s, a = s_at(freq), 10 ** (gain / 40)
    plain, damping = s * s + s / q + 1, s * np.sqrt(a) / q
    return {
        "peak": (s * s + s * a / q + 1) / (s * s + s / (a * q) + 1),
        "lowshelf": a * (s * s + damping + a) / (a * s * s + damping + 1),
        "highshelf": a * (a * s * s + damping + 1) / (s * s + damping + a),
        "lowpass": 1 / plain,
        "highpass": s * s / plain,
        "bandpass": s / q / plain,
        "notch": (s * s + 1) / plain,
        "allpass": (s * s - s / q + 1) / plain,
    }[shape]


def q_of_octaves(octaves, freq):
    w = 2 * np.pi * freq / RATE
    return 0.5 / np.sinh(np.log(2) / 2 * octaves * w / np.sin(w))


def q_of_slope(slope, gain):
    a = 10 ** (gain / 40)
    return ((a + 1 / a) * (1 / slope - 1) + 2) ** -0.5


def delay(samples):
    return np.exp(-2j * np.pi * HZ / RATE * samples)


def level(db):
    return 10 ** (db / 20)


def assert_response(chain, *rows, inputs=None, within=1e-6):
    """A row for each output: an array over HZ, or one number for all of HZ."""
    expected = [np.broadcast_to(row, HZ.shape) for row in rows]
    actual = chain.response(HZ, RATE, inputs or len(rows))
    np.testing.assert_allclose(actual, expected, rtol=within, atol=within)
