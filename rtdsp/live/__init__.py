"""Live audio: devices, the audio process and its supervisor."""
