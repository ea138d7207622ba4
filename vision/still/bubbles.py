"""From one picture to its table of bubbles."""

from itertools import chain

import cv2
import numpy as np
import pandas as pd

from ...calibration.errors import InputError
from .choice import choose_rims
from .edges import within
from .fitting import fit_rims
from .light import even_out
from .rims import Rim, settle
from .seeds import guess_outlines
from .slugs import fit_slugs

COLUMNS = {
    "x_px": float,
    "y_px": float,
    "diameter_px": float,
    "cut": bool,
    "seen_share": float,
    "contrast": float,
    "outline": object,
}
SIDES_PX = (3, 32766)  # a gradient needs three pixels, and OpenCV's remap takes no more


def find_bubbles(picture: np.ndarray, background: np.ndarray | None = None) -> pd.DataFrame:
    """Outline the bubbles in a single picture.

    Parameters
    ----------
    picture
        Grey ``[row, column]`` or colour ``[row, column, channel]``, of any dtype and range.
    background
        The same view without bubbles, if there is one. It keeps dust and the rig out of the table.

    Returns
    -------
    One row a bubble, the largest first. The centre of the top left pixel is at (0, 0).

    ``x_px``, ``y_px``, ``diameter_px``
        The centroid, and the diameter of the circle with the outline's area.
    ``cut``
        The outline crosses the picture's edge, so its size is a guess.
    ``seen_share``
        The share of the outline that follows an edge. The rest is hidden, and was completed.
    ``contrast``
        The step at that edge, where 1 is from the liquid to the picture's darkest part.
    ``outline``
        The outer rim, as an array of ``(x, y)`` points.
    """
    picture = _grey(picture, "picture")
    if background is not None:
        background = _grey(background, "background")
        if background.shape != picture.shape:
            raise InputError(
                f"The background has the shape {background.shape}, but the picture "
                f"{picture.shape}. Give a frame from the same camera."
            )
    shadows = even_out(picture, background)
    ellipses, slugs = guess_outlines(shadows)
    rims = choose_rims(chain(fit_rims(shadows, ellipses), fit_slugs(shadows, slugs)), shadows)
    rows = [_describe(rim, shadows.picture) for rim in rims]
    return pd.DataFrame(rows, columns=list(COLUMNS)).astype(COLUMNS)


def _grey(picture: np.ndarray, name: str) -> np.ndarray:
    picture = np.asarray(picture)
    if picture.dtype.kind not in "buif":
        raise InputError(f"The {name} must be an array of grey levels, such as recording[0].")
    if picture.ndim == 3 and 1 <= picture.shape[2] <= 4:
        picture = picture[..., : 3 if picture.shape[2] > 2 else 1].mean(axis=2)
    if picture.ndim != 2 or not all(SIDES_PX[0] <= side <= SIDES_PX[1] for side in picture.shape):
        raise InputError(
            f"The {name} has the shape {picture.shape}. Give one frame, with "
            f"{SIDES_PX[0]} to {SIDES_PX[1]} pixels on each side."
        )
    known = np.isfinite(picture)
    filler = np.median(picture[known].astype(float)) if known.any() and not known.all() else 0
    grey = np.where(known, picture, filler).astype(float)
    return (grey / (np.abs(grey).max() or 1)).astype(np.float32)


def _describe(rim: Rim, picture: np.ndarray) -> tuple[object, ...]:
    points = settle(rim, picture)
    outline = np.column_stack([points.real, points.imag])
    moments = cv2.moments(outline.astype(np.float32))
    corner = 2 * np.pi / len(points)  # the curve bulges beyond the polygon's sides
    return (
        moments["m10"] / moments["m00"],
        moments["m01"] / moments["m00"],
        2 * np.sqrt(moments["m00"] / np.pi * corner / np.sin(corner)),
        not within(points, picture.shape).all(),
        np.mean(rim.seen > 0),
        rim.contrast,
        outline,
    )
