"""Text as pictures: fonts, a message on the panel, and its motion."""
