"""The models of plain HUB75 panels."""
