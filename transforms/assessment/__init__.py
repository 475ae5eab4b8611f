"""One bank's headline figures: its book through the engine and into result tables."""
