"""The code that runs on the audio thread. Only the compiler imports it.

A kernel never allocates, locks, raises or does I/O; the build fails if one could.
"""
