"""Equalizer filters: bells, shelves, filter banks and crossovers."""
