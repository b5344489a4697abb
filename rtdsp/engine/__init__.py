"""Turns a chain into a plan, and runs plans in compiled code."""
