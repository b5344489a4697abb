"""Reads and writes preset files, and keeps the preset library."""
