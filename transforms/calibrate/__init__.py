"""The calibrate stage: checks across files, and all that the banks of a run share."""
