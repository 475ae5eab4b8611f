"""What-ifs on a stored run: they store nothing and need no Prefect."""
