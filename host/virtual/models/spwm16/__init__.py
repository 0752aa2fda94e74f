"""The models of S-PWM chips with 16 sinks and a grey clock: the CFD435A and its HUB75 kin."""
