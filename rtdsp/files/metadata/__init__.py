"""Everything that a file holds besides its sound: tags, chunks, chapters and other streams."""
