"""The model of the MBI5353."""
