"""Fits filters to measured curves. It does no I/O: it takes data, and returns curves and chains."""
