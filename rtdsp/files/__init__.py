"""Reads, filters and writes audio files."""
