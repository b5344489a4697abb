"""Equalizer APO's text, which AutoEq, Room EQ Wizard and squig.link also write."""
