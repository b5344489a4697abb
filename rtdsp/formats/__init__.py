"""Preset files in and out, and the preset library."""
