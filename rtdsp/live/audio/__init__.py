"""The audio process. It alone runs a backend, whose library can hang or crash beyond recovery."""
