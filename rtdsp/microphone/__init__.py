"""Finding hum, feedback and delay: pure functions of samples."""
