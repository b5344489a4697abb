"""The options, output and terminal handling that several commands share."""
