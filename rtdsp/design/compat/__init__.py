"""Filters and gain curves that exist only to match other programs."""
