"""A recording from its file, whichever tool wrote it."""
