"""What a run needs around it: processes, Prefect's server, the output folder and the log."""
