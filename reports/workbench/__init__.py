"""The pages of the workbench, in the look and with the texts of the reports."""
