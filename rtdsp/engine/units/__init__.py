"""Builds each kind of unit from the steps that it runs."""
