"""Measurements that play a test signal and record what comes back."""
