"""One reader for every input file: bytes to a grid of text, to typed columns, to checked rows."""
