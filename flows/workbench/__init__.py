"""The workbench: a read-only web application on the stored runs, for one analyst."""
