import numpy as np
import pytest

from boilscope.vision.preprocess.ranks import ranked


@pytest.mark.parametrize("count", [1, 2, 3, 15, 64, 67, 96])
def test_ranked_pictures_are_those_of_a_sort_over_time(count):
    frames = np.random.default_rng(count).integers(0, 40, (count, 23, 17), np.uint8)
    np.testing.assert_array_equal(ranked(frames, range(count)), np.sort(frames, axis=0))
    np.testing.assert_array_equal(ranked(list(frames), [-1])[0], frames.max(axis=0))
