"""The model of the AL58263."""
