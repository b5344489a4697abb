"""Compiles the kernels once, keeps the machine code, and calls it without importing Numba."""
