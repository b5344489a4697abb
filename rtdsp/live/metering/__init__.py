"""Meters and analyzers that read the tap, and the automatic trim that uses them."""
