"""The AL5958Q and its fault detection."""
