"""A connected board, real or simulated: pictures, streams, settings and diagnosis."""
