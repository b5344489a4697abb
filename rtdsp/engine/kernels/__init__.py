"""The code that runs on the audio thread. Only the compiler imports it.

A kernel must never allocate, lock, raise or do I/O. The build fails if one refers to anything
outside itself, but it cannot see where `call_c` leads, so each such call needs a reason.
"""
