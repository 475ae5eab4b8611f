"""The challengers' inputs, fitted once per run."""
