"""What a scenario's shocks do to loans, factors, positions and reserves."""
