"""The commands that describe, export and plot filters."""
