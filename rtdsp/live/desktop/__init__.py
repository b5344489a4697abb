"""`--system` and `--virtual-mic`: our virtual devices, and the real ones that they lead to."""
