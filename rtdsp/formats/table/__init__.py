"""Reads every curve that comes as text: measurements, targets, calibrations and presets."""
