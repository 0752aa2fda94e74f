"""Chip models: second readings of the datasheets, which see nothing but pins."""
