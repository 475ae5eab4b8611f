"""From insolvency counts and settings to the parameters of the sector factors."""
