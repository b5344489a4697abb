"""The parent's side of the audio process: starting it, watching it, replacing it."""
