"""What reports, exports and the workbench read from the store. None of it changes a figure."""
