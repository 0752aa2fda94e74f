"""The driver that `scanlight setup` flashes. It knows no chip, and plays the host's tapes."""
