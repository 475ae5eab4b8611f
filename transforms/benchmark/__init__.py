"""The benchmark stage: what only all banks' books together can show."""
