"""The stages of a run. Each can be repeated after a failure and then does only what is left."""
