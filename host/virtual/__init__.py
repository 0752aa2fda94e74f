"""The simulated board and the virtual panel on its pins."""
