"""FIR filters, fractional delays and the resampler's filter."""
