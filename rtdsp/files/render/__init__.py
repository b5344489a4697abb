"""Processes the samples between reading and writing."""
