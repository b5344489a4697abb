"""Sample rates, in Hz."""

DEFAULT_RATE = 44100
DESKTOP_RATE = 48000  # what a sound server usually runs at
# A user may ask for these. Input files may have nearly any rate, and a design takes any.
LOWEST_RATE, HIGHEST_RATE = 1000, 768_000
LOWEST_DEVICE_RATE = 4000
