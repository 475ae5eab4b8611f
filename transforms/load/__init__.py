"""The load stage: input files to checked tables."""
