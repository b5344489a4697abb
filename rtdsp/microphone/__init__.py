"""Detects hum, feedback and round-trip delay, with pure functions of samples."""
