"""Live audio. Start at `session.py`, which ties the other parts together."""
