"""The model stage: one bank's book through the engine and into result tables."""
