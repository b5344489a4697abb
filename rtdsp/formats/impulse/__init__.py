"""A chain as its impulse response, in an audio file."""
