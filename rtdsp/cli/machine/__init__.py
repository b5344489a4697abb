"""The commands that examine this computer and set it up."""
