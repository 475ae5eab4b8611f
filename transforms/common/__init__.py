"""What several stages need: arrays, periods, and inputs that may be missing."""
