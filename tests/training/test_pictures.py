"""Rendered pictures, and the answers that are cut from them."""

import numpy as np
import pytest

from boilscope.vision.segment.network.votes import read_cells
from boilscope.vision.training.example import POINTS, Example
from boilscope.vision.training.patches import BLAME, CENTRAL, OUTLINE, cut_patch
from boilscope.vision.training.pictures import render_example
from boilscope.vision.training.score import pair_up, score

CIRCLE = np.exp(2j * np.pi * np.arange(POINTS) / POINTS)


def test_a_seed_and_a_number_fix_the_picture():
    first, again, other = render_example(3, 5), render_example(3, 5), render_example(3, 6)
    np.testing.assert_array_equal(first.picture, again.picture)
    assert not np.array_equal(first.picture, other.picture)


def test_every_picture_gives_finite_patches():
    rng = np.random.default_rng(0)
    for number in range(25):
        assert all(np.isfinite(part).all() for part in cut_patch(render_example(0, number), rng))


@pytest.mark.parametrize("seed", range(6))
def test_the_answer_follows_the_picture_through_turns_and_flips(seed):
    y, x = np.indices((200, 200))
    picture = (np.hypot((x - 90) / 20, (y - 105 - 0.5 * (x - 90)) / 9) < 1).astype(np.float32)
    outline = 90 + 105j + (20 + 10j) * CIRCLE.real + 9j * CIRCLE.imag
    example = Example(picture, outline[None], np.array([False]))
    inputs, answer = cut_patch(example, np.random.default_rng(seed), zoom=1.2, about=90 + 105j)
    logits = np.where(answer[CENTRAL] == answer[CENTRAL].max(), 5, -5)
    rim = read_cells(np.concatenate([logits[None], answer[OUTLINE:]]))[0][0]
    rim = rim.mean() + (rim - rim.mean()) * np.array([[0.8], [1.2]])
    rows, columns = (np.rint(part).astype(int).clip(0, 127) for part in (rim.imag, rim.real))
    inner, outer = inputs[0, rows, columns]
    assert inner.min() > np.quantile(outer, 0.8)


def test_a_doubtful_bubble_is_neither_wanted_nor_wrong():
    example = Example(np.zeros((128, 128)), 64 + 64j + 12 * CIRCLE[None], np.array([True]))
    answer = cut_patch(example, np.random.default_rng(0), about=64 + 64j)[1]
    assert (answer[BLAME][answer[CENTRAL] > 0] == 0).all() and answer[CENTRAL].max() > 0.9


def test_the_score_pairs_each_outline_once():
    def disc(x, size):
        return np.column_stack([x + size / 2 * CIRCLE.real, size / 2 * CIRCLE.imag])

    true, found = [disc(0, 20), disc(50, 20), disc(90, 6)], [disc(0, 22), disc(3, 24), disc(50, 12)]
    result = score(pair_up(true, found), 10)
    assert (result.true, result.found, result.recall) == (2, 3, 0.5)
    assert (result.f1, result.bias) == pytest.approx((0.4, 0.1), abs=1e-4)
