"""The kinds of unit. Each turns its steps into the structures that its kernel works on."""
