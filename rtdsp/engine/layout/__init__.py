"""The C structures that Python and the kernels share.

The control thread builds every structure and owns it until it is published. From then on only
the audio thread touches it, except for the fields that a comment gives to someone else.
"""
