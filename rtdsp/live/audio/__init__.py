"""The audio process. Only it runs a backend, whose library can hang or crash beyond recovery."""
