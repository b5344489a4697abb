"""One filter written out: for people to read and check, and for other programs to run."""
