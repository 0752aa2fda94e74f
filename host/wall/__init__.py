"""Several boards as one picture."""
