"""The AL5887 and its fault detection."""
