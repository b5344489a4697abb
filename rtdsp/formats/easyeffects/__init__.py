"""Presets of EasyEffects, and of PulseEffects before it."""
