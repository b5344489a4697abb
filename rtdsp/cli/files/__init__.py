"""The commands that process and measure audio files."""
