"""A picture that is larger than the panel, moved across it."""

from scanlight.host.pictures.clip import Frames, Target, TimedFrame
from scanlight.host.pictures.color import Picture
from scanlight.host.pictures.fitting import fit_picture
from scanlight.host.pictures.pixels import AnyPicture, to_rgb

# Seconds at each end, to see what is there.
_REST = 1.0


def fit_still(picture: AnyPicture, target: Target) -> Picture:
    """At the panel's size, or if it is to be panned, shrunk only until one side fits."""
    if not target.pan_speed:
        return fit_picture(picture, target.size, target.fit, target.gamma)
    rgb = to_rgb(picture, use_profile=target.gamma != "linear")
    own = rgb.shape[1], rgb.shape[0]
    ratios = target.size[0] / own[0], target.size[1] / own[1]
    if min(ratios) >= 1:
        return fit_picture(rgb, target.size, target.fit, target.gamma)
    scale = {"none": 1, "contain": min(1, max(ratios))}.get(target.fit, max(ratios))
    width, height = (max(1, round(side * scale)) for side in own)
    scaled = fit_picture(rgb, (width, height), "stretch", target.gamma)
    whole = max(width, target.size[0]), max(height, target.size[1])
    return fit_picture(scaled, whole, "none", target.gamma)


def still_frames(picture: Picture, target: Target, delay: float) -> Frames:
    """From the top left to the bottom right, a pixel a step. One that fits stays for `delay`."""
    width, height = target.size
    right, bottom = picture.shape[1] - width, picture.shape[0] - height
    if not (steps := max(right, bottom)) or not target.pan_speed:
        yield TimedFrame(picture, delay, is_still=True)
        return
    for step in range(steps + 1):
        x, y = right * step // steps, bottom * step // steps
        rest = min(delay, _REST) if step in (0, steps) else 0
        yield TimedFrame(picture[y : y + height, x : x + width], 1 / target.pan_speed + rest)
