"""Runs the hum and feedback detectors of `rtdsp.microphone` on a live session."""
