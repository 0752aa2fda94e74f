"""From a recording as it is to the pins as the chips saw them. Nothing here decodes."""
