"""What goes into the network and what comes out. Training and use share it.

A change here changes what stored networks mean, and needs a new ``FORMAT_VERSION``.
"""

import cv2
import numpy as np

FORMAT = "boilscope-network"
FORMAT_VERSION = 1

INPUTS = 4  # grey level, local contrast, change from the background, whether there is one
STRIDE_PX = 4  # the side of an output cell
MULTIPLE_PX = 16  # the input's sides are multiples of the coarsest layer's stride
RAYS = 32
OUTPUTS = 3 + RAYS  # the logit of a centre, the way to it, and the logarithm of each ray
UNIT_PX = 10.0  # of the way to the centre and of the rays
DIAMETERS_PX = (8.0, 60.0)  # what it is taught to find; other sizes need a resized picture
DIRECTIONS = np.exp(2j * np.pi * np.arange(RAYS) / RAYS)

BLOCK_PX = 8  # local means are taken on blocks of this side
NEIGHBOURHOOD_BLOCKS = 2.5  # the standard deviation of their window
LEAST_SPREAD = 0.015  # of the grey range, so that a blank area's noise is not blown up
OUTLYING_SHARE = 0.001  # of the pixels at each end, so that hot ones do not set the range


def levelled(picture: np.ndarray, background: np.ndarray | None = None) -> list[np.ndarray]:
    """The picture as float32 from about 0 to 1, and any background on the same scale."""
    step = max(1, int(np.sqrt(picture.size / 16_000)))
    sample = np.sort(picture[::step, ::step].astype(np.float32), axis=None)
    ranks = (len(sample) - 1) * np.array([OUTLYING_SHARE, 1 - OUTLYING_SHARE])
    black, white = np.interp(ranks, np.arange(len(sample)), sample)
    # A few small bubbles in a blank picture are all outliers.
    whole = float(picture.max()) - float(picture.min())
    span = max(float(white - black), whole / 4) or 1.0
    scenes = [picture] if background is None else [picture, background]
    return [(np.asarray(each, np.float32) - np.float32(black)) / span for each in scenes]


def encode(picture: np.ndarray, background: np.ndarray | None) -> np.ndarray:
    """The input ``[channel, row, column]`` for float32 pictures that run from about 0 to 1."""
    detail = picture - _local_mean(picture)
    spread = np.sqrt(_local_mean(detail * detail)) + LEAST_SPREAD
    channels = np.empty((INPUTS, *picture.shape), np.float32)
    np.subtract(2 * np.clip(picture, -0.5, 1.5), 1, out=channels[0])
    _squash(detail, spread, channels[1])
    if background is None:
        channels[2:] = 0
    else:
        _squash(cv2.addWeighted(picture, 2, background, -2, 0), spread, channels[2])
        channels[3] = 0.5
    return channels


def _squash(change: np.ndarray, spread: np.ndarray, out: np.ndarray) -> None:
    """Twice the change over the spread, but bounded, or a glint would drown the rim beside it."""
    np.divide(change, cv2.addWeighted(spread, 0.5, np.abs(change), 0.25, 0), out=out)


def _local_mean(picture: np.ndarray) -> np.ndarray:
    rows, columns = picture.shape
    size = (max(columns // BLOCK_PX, 1), max(rows // BLOCK_PX, 1))
    blocks = cv2.resize(picture, size, interpolation=cv2.INTER_AREA)
    return cv2.resize(cv2.GaussianBlur(blocks, (0, 0), NEIGHBOURHOOD_BLOCKS), (columns, rows))
