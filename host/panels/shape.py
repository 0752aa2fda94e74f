"""The picture that a panel shows. Its own width and height are those of its chains."""

from scanlight.gateware.panel import Panel


def picture_size(panel: Panel) -> tuple[int, int]:
    """The width and height that the viewer sees."""
    width, height = panel.layout["size"] if panel.layout else (panel.width, panel.height)
    return width, height


def picture_shape(panel: Panel) -> tuple[int, int, int]:
    """The height, the width, and the colours of a pixel."""
    width, height = picture_size(panel)
    return height, width, 1 if panel.mono else 3
