"""The textbook IIR designs: analog prototypes, and the ways from s to z."""
