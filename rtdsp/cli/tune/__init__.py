"""The commands that manage presets and fit new ones."""
