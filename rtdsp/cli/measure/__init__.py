"""`rtdsp measure`, which measures speakers in a room with a sweep."""
