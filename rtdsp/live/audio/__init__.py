"""The audio process: it alone touches PortAudio, which can hang or crash beyond recovery."""
