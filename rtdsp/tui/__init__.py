"""The terminal UI. It holds no DSP."""
