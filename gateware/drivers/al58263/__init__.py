"""The AL58263 and its fault detection."""
