"""From a picture of the panel's size to the bodies of its packets."""
