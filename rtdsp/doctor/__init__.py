"""Examines this installation for a bug report, and says how to mend it."""
