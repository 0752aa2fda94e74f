"""Moving pictures, as functions of the size and the frame's number. No two frames are alike."""

import numpy as np
from PIL import Image, ImageDraw, ImageFont


def noise(width, height, number):
    return np.random.default_rng(number).integers(0, 256, (height, width, 3), np.uint8)


def photo(width, height):
    """Smooth shapes with grain, so that it has no runs of one colour."""
    shapes = Image.fromarray(noise(6, 6, 0)).resize((width, height), Image.Resampling.BICUBIC)
    grain = np.random.default_rng(0).normal(0, 4, (height, width, 3))
    return np.clip(np.asarray(shapes) + grain, 0, 255).astype(np.uint8)


def text(width, height, number):
    """A line of smoothed 24-pixel letters that moves a pixel a frame over the photo."""
    image = Image.fromarray(photo(width, height))
    words = "Next train 12:45, platform 3. " * (1 + width // 256)
    font = ImageFont.load_default(24)
    ImageDraw.Draw(image).text((-number, height // 2 - 12), words, (255, 200, 0), font)
    return np.asarray(image)


def sprite(width, height, number):
    """A 24×24 block of noise that moves diagonally over the photo."""
    picture = photo(width, height)
    x, y = 2 * number % (width - 24), number % (height - 24)
    picture[y : y + 24, x : x + 24] = noise(24, 24, 0)
    return picture
