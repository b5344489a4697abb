"""The passes over one input: finding hum, measuring, then writing until the output is right."""
