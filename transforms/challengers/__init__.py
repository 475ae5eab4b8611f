"""The challenger models: their inputs once per run, and their figures for each bank."""
