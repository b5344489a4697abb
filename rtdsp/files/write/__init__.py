"""Writes blocks of samples to a file or a pipe."""
