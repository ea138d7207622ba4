"""From one picture to its table of bubbles."""

import os
from collections.abc import Callable
from itertools import compress
from typing import Any

import cv2
import numpy as np
import pandas as pd

from ..calibration.errors import InputError
from .segment.given import polygons_of
from .segment.network import Network
from .segment.network.edges import even_points, settle, unchanged, within
from .segment.network.encoding import levelled
from .segment.shadows import find_shadows, find_slugs

COLUMNS = {
    "x_px": float,
    "y_px": float,
    "diameter_px": float,
    "cut": bool,
    "seen_share": float,
    "contrast": float,
    "outline": object,
    "confidence": float,
}
SIDES_PX = (3, 32766)  # a gradient needs three pixels, and OpenCV's remap takes no more
ON_SLUG_REACH = 0.03  # of a slug's length: an outline that mostly runs so near is a piece of it
TRACED_POINTS = 128  # of a traced outline, which may be long and bent

# An outline, its seen share, its contrast and its confidence.
Bubble = tuple[np.ndarray, float, float, float]


def find_bubbles(
    picture: np.ndarray,
    background: np.ndarray | None = None,
    *,
    segmenter: str | os.PathLike[str] | Callable[[np.ndarray], Any] = "auto",
) -> pd.DataFrame:
    """Outline the bubbles in a single picture.

    Parameters
    ----------
    picture
        Grey ``[row, column]`` or colour ``[row, column, channel]``, of any dtype and range.
    background
        The same view without bubbles, if there is one. It keeps dust and the rig out of the table.
    segmenter
        ``"network"`` is the shipped network, for any light. ``"contrast"`` traces shadows of any
        shape, but completes no hidden arc. ``"auto"`` is the network, with long and bent slugs
        traced by contrast. Or the path of a network from ``boilscope train``; or a function of
        the picture that returns a mask, a label image or a list of ``(x, y)`` polygons.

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
        The step at that edge, where 1 is from the liquid to the picture's darkest part, or to its
        lightest for a bright rim.
    ``outline``
        The outer rim, as an array of ``(x, y)`` points.
    ``confidence``
        How sure the network is, from 0 to 1. Empty for an outline that it did not draw.
    """
    grey, scene = as_grey(picture, "picture"), None
    if background is not None:
        scene = as_grey(background, "background")
        if scene.shape != grey.shape:
            raise InputError(
                f"The background has the shape {scene.shape}, but the picture "
                f"{grey.shape}. Give a frame from the same camera."
            )
        scene = _as_bright_as(scene, grey)
    # The largest level becomes 1, so that float32 holds any range.
    unit = np.abs(grey).max() or 1
    grey = (grey / unit).astype(np.float32)
    scene = None if scene is None else (scene / unit).astype(np.float32)

    if callable(segmenter):
        bubbles = _traced(polygons_of(segmenter(picture), grey.shape), grey, move=False)
    elif segmenter == "contrast":
        bubbles = _traced(find_shadows(grey, scene), grey, move=True)
    else:
        found = _network(segmenter).find(grey, scene, thorough=True)
        parts = (found.outlines, found.seen_share, found.contrast, found.confidence)
        bubbles = list(zip(*parts, strict=True))
        if scene is not None:  # the network keeps what is in both, as a bubble may never move
            bubbles = list(compress(bubbles, ~unchanged(found.outlines, grey, scene)))
        if segmenter == "auto":
            bubbles = _with_slugs(bubbles, _traced(find_slugs(grey, scene), grey, move=True))
    rows = [row for bubble in bubbles if (row := _describe(bubble, grey.shape))]
    table = pd.DataFrame(rows, columns=list(COLUMNS)).astype(COLUMNS)
    return table.sort_values("diameter_px", ascending=False, ignore_index=True)


def as_grey(picture: np.ndarray, name: str) -> np.ndarray:
    """One frame as a float array, its dead pixels filled."""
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
    return np.where(known, picture, filler).astype(float)


def _as_bright_as(background: np.ndarray, picture: np.ndarray) -> np.ndarray:
    """The lamp, the exposure or the bit depth may have changed between the two."""
    lit = (background >= np.median(background)) & (background != 0)
    return background * np.median(picture[lit] / background[lit]) if lit.any() else background


def _network(segmenter: object) -> Network:
    if segmenter in ("auto", "network"):
        return Network()
    if isinstance(segmenter, os.PathLike) or str(segmenter).lower().endswith(".onnx"):
        return Network(str(segmenter))
    raise InputError(
        f"The segmenter {segmenter!r} is unknown. Give 'auto', 'network', 'contrast', the path of "
        "an .onnx file, or a function."
    )


def _traced(polygons: list[np.ndarray], picture: np.ndarray, move: bool) -> list[Bubble]:
    settled = settle(even_points(polygons, TRACED_POINTS), levelled(picture)[0], move)
    if move:
        polygons = list(np.dstack([settled.outlines.real, settled.outlines.imag]))
    unsure = [np.nan] * len(polygons)
    return list(zip(polygons, settled.seen_share, settled.contrast, unsure, strict=True))


def _with_slugs(bubbles: list[Bubble], slugs: list[Bubble]) -> list[Bubble]:
    """The network draws rays from a centre, so it reads a long or bent body as several."""
    for slug in slugs:
        rim, reach = slug[0].astype(np.float32), ON_SLUG_REACH * np.ptp(slug[0], axis=0).max()
        bubbles = [
            bubble
            for bubble in bubbles
            if np.median([cv2.pointPolygonTest(rim, at, True) for at in bubble[0][::4]]) < -reach
        ]
    return bubbles + slugs


def _describe(bubble: Bubble, shape: tuple[int, ...]) -> tuple[object, ...] | None:
    outline, seen_share, contrast, confidence = bubble
    moments = cv2.moments(outline.astype(np.float32))
    if moments["m00"] <= 0:
        return None
    return (
        moments["m10"] / moments["m00"],
        moments["m01"] / moments["m00"],
        2 * np.sqrt(moments["m00"] / np.pi),
        not within(outline @ [1, 1j], shape).all(),
        seen_share,
        contrast,
        outline,
        confidence,
    )
