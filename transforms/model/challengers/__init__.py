"""The challengers' figures for one bank."""
