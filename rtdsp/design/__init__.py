"""Pure mathematics: numbers in, coefficients out. No I/O and no Numba."""
