"""Derives a speaker's in-room response from a recorded sweep, with pure functions of samples."""
