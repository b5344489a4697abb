"""Plots responses, measurements and loudness, in the terminal or to an image file."""
