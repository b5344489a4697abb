"""The sound server, PipeWire or PulseAudio, through the libpulse interface that both answer.

A call blocks for as long as the server does, so only processes that can be killed make any.
"""
