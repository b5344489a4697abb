"""Processes many files at once."""
