"""The chips of HUB75 panels: plain shift registers, and the two families with their own PWM."""
