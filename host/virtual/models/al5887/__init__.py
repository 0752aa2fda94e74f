"""The model of the AL5887."""
