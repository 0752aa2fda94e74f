"""Getting packets to the gateware, and its replies back."""
