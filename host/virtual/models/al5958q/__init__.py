"""The model of the AL5958Q."""
