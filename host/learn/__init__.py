"""`scanlight learn`: from a recording of a working controller to a panel file."""
