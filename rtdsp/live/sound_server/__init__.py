"""PipeWire or PulseAudio, through the libpulse interface that both answer.

Its calls block for as long as the server does, so only processes that can be killed make them.
"""
