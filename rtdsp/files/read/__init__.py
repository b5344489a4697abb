"""Reads a file or a pipe as blocks of samples."""
