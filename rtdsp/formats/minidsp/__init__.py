"""The lists of biquads that miniDSP devices take. Their a1 and a2 are ours, negated."""

# A list does not record its rate. This is the rate of the 2x4 HD, the Flex and the SHD.
DEFAULT_RATE = 96_000
