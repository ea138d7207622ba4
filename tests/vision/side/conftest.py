"""Scenes of a few discs over a wall at row 79.5, small enough to picture."""

import numpy as np
import pytest

HEIGHT, WIDTH, WALL = 96, 96, 79.5


def _life(frame, x, born, leaves, radius=10.0, speed=2.0):
    """The disc ``(x, y, radius)`` of a bubble that grows on the wall and then rises."""
    if frame <= born:
        return None
    now = radius * min((frame - born) / (leaves - 1 - born), 1) ** 0.5
    return x, WALL - now - speed * max(frame - leaves + 1, 0), now


def _labels(discs):
    y, x = np.mgrid[:HEIGHT, :WIDTH]
    picture = np.zeros((HEIGHT, WIDTH), np.uint8)
    for label, disc in enumerate(discs, 1):
        if disc:
            picture[(np.hypot(x - disc[0], y - disc[1]) < disc[2]) & (y < WALL)] = label
    return picture


@pytest.fixture
def life():
    return _life


@pytest.fixture
def film():
    """Film ``discs(frame)`` as masks, or as label images."""

    def make(discs, frames, labelled=False):
        labels = np.stack([_labels(discs(frame)) for frame in range(frames)])
        return labels if labelled else (labels > 0) * np.uint8(255)

    return make
