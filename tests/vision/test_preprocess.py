import numpy as np
import pytest

from boilscope.vision.preprocess import ranks
from boilscope.vision.preprocess.ranks import ranked
from boilscope.vision.preprocess.viewport import Viewport


@pytest.mark.parametrize("count", [1, 2, 3, 15, 64, 67, 96])
def test_ranked_pictures_are_those_of_a_sort_over_time(count):
    frames = np.random.default_rng(count).integers(0, 40, (count, 23, 17), np.uint8)
    np.testing.assert_array_equal(ranked(frames, range(count)), np.sort(frames, axis=0))
    np.testing.assert_array_equal(ranked(list(frames), [-1])[0], frames.max(axis=0))


@pytest.mark.parametrize("count", [1, 4, 23])
@pytest.mark.parametrize("share", [0, 0.5, 0.75, 1])
def test_quantiles_of_frames_larger_than_a_band_are_numpys(count, share, monkeypatch):
    monkeypatch.setattr(ranks, "BAND_VALUES", 5 * 17 * count)
    frames = np.random.default_rng(count).normal(100, 30, (count, 23, 17)).astype(np.float32)
    expected = np.quantile(frames, share, axis=0)
    for given in (frames, list(frames)):
        np.testing.assert_allclose(ranks.quantile_over_time(given, share), expected, rtol=1e-6)


@pytest.mark.parametrize("side", ["bottom", "top", "left", "right"])
def test_a_working_picture_is_turned_as_a_mask_is(side):
    viewport, frame = Viewport((1, 2, 5, 3), side), np.arange(48, dtype=np.uint8).reshape(6, 8)
    turned = viewport.turn(viewport.crop(frame.astype(np.float32)))
    np.testing.assert_array_equal(turned, viewport.turn(viewport.crop(frame)))
    np.testing.assert_array_equal(viewport.turn_back(turned), viewport.crop(frame))
