import numpy as np
import pytest
from numpy.testing import assert_array_equal

from scanlight.host.errors import InputError
from scanlight.host.pictures import FITS, fit_picture

ART = np.random.default_rng(0).integers(1, 256, (4, 4, 3), np.uint8)


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_an_array_of_the_right_size_is_not_copied(dtype):
    picture = ART.astype(dtype)
    assert fit_picture(picture, (4, 4), "cover", "srgb") is picture


def test_pixel_art_keeps_its_edges():
    def fitted(size, fit):
        return fit_picture(ART, size, fit, "srgb")

    def grown(x, y):
        return ART.repeat(x, axis=1).repeat(y, axis=0)

    assert_array_equal(fitted((12, 8), "contain"), np.pad(grown(2, 2), [(0, 0), (2, 2), (0, 0)]))
    assert_array_equal(fitted((12, 8), "cover"), grown(3, 3)[2:10])
    assert_array_equal(fitted((12, 8), "stretch"), grown(3, 2))
    assert_array_equal(fitted((6, 2), "none"), np.pad(ART[1:3], [(0, 0), (1, 1), (0, 0)]))


@pytest.mark.parametrize(("gamma", "half"), [("srgb", 188), ("cie", 194), ("2", 180)])
@pytest.mark.parametrize("side", [8, 1002])
def test_scaling_keeps_the_light(gamma, half, side):
    chequers = (np.indices((side, side)).sum(axis=0) % 2 * 255).astype(np.uint8)
    assert np.unique(fit_picture(chequers, (4, 4), "contain", gamma)).tolist() == [half]


@pytest.mark.parametrize("gamma", ["srgb", "linear"])
@pytest.mark.parametrize("value", [np.uint8(1), np.uint8(255), np.uint16(1), np.uint16(54321)])
@pytest.mark.parametrize("shape", [(3, 5), (37, 91), (1, 3000), (3000, 1)])
def test_a_flat_colour_keeps_its_value(gamma, value, shape):
    for fit in FITS:
        fitted = fit_picture(np.full(shape, value), (16, 8), fit, gamma)
        assert (fitted.shape, fitted.dtype) == ((8, 16, 3), value.dtype)
        assert set(fitted.flat) - ({0} if fit in ("contain", "none") else set()) == {value}


def test_cover_keeps_the_middle():
    picture = np.zeros((10, 90), np.uint8)
    picture[:, 35:55] = 200
    assert (fit_picture(picture, (3, 3), "cover", "srgb") == 200).all()


def test_floats_alpha_and_byte_order():
    def pixel(values, dtype):
        return fit_picture(np.array([[values]], dtype), (1, 1), "none", "srgb")[0, 0].tolist()

    assert pixel([-0.1, 0.25, 1.1], np.float16) == [0, 16384, 65535]
    assert pixel([255, 100, 0, 51], np.uint8) == [51, 20, 0]
    assert pixel(258, ">u2") == [258] * 3


@pytest.mark.parametrize(
    ("picture", "fit", "cause"),
    [
        (ART, "fill", "contain, cover"),
        (ART.astype(int), "none", "astype"),
        (ART.astype(float), "none", "from 0 to 1"),
        (ART * np.nan, "none", "nan"),
        (ART[..., :2], "none", "shape"),
        (ART[:0], "none", "at least one pixel"),
        ("photo.png", "none", "not str"),
    ],
)
def test_a_wrong_argument(picture, fit, cause):
    with pytest.raises(InputError, match=cause):
        fit_picture(picture, (4, 4), fit, "srgb")
