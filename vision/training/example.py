"""A picture with its outlines, rendered or labelled."""

from dataclasses import dataclass

import numpy as np

POINTS = 64  # of each outline


@dataclass(frozen=True)
class Example:
    """Grey levels run from about 0 to 1. Outlines are complex, x + iy, ``[bubble, point]``."""

    picture: np.ndarray
    outlines: np.ndarray
    doubtful: np.ndarray  # of each bubble: finding it is neither right nor wrong
    background: np.ndarray | None = None
    blame: np.ndarray | None = None  # of each pixel: how much a false find there counts; else 1
    upright: bool = False  # up matters, because a wall mirrors the bubbles
