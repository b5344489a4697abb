"""The backend for `--system` and `--virtual-mic` on PipeWire: two nodes of its own graph."""
