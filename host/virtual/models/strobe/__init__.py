"""The models of row-strobe chips."""
