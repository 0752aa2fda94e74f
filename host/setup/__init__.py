"""Finding a panel's facts by showing things and asking what was seen. `search` leads."""
