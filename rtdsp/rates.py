"""Sample rates, in Hz."""

DEFAULT_RATE = 44100
DESKTOP_RATE = 48000  # what a sound server usually runs at
# What can be asked for. Files are read at nearly any rate, and designs take every one.
LOWEST_RATE, HIGHEST_RATE = 1000, 768_000
LOWEST_DEVICE_RATE = 4000
