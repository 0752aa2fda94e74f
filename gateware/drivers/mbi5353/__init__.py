"""The MBI5353 and its fault detection."""
