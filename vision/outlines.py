"""The outline table, which every segmenter gives and every later step reads.

A segmenter measures each bubble as one row of a plain array, the *shapes*, in the working picture:
cropped, steadied, and turned so that a side view's wall is at the bottom. The table holds the same
in the camera's own pixels, and its ``attrs`` say what the survey knew of the recording.
"""

from typing import Any, NamedTuple

import cv2
import numpy as np
import pandas as pd

from ..calibration.errors import InputError
from .events import RAY_DIRECTIONS, RAY_UNIT, RAYS

SHAPE_COLUMNS = (
    "x",  # centroid, hidden arc completed
    "y",
    "diameter",  # of the circle with the same area, hidden arc completed
    "volume",  # the outline turned about the wall's normal
    "top",
    "bottom",  # of the visible part
    "width",
    "base_x",  # middle of the lowest rows
    "neck",  # narrowest vapour between the centre and the wall; 0 where liquid lies between
    "shared",  # share of the outline that borders on other bubbles
    "cut",  # 1 if it touches the edge of the picture
    "doubt",  # 1 less the segmenter's confidence
    "contrast",  # of the rim, in any unit; 0 if it is not measured
)
X, Y, DIAMETER, VOLUME, TOP, BOTTOM, WIDTH, BASE_X, NECK, SHARED, CUT, DOUBT, CONTRAST = range(
    len(SHAPE_COLUMNS)
)
FIRST_RAY = len(SHAPE_COLUMNS)  # the outline follows, as in `Events.rays`
SHAPE_LENGTH = FIRST_RAY + RAYS
ROUND = round(0.5 / RAY_UNIT)  # each ray of a circle
BASE_SHARE = 0.2  # of the height: the rows that give the base's position
BENEATH = 0.75  # radii: a lower bubble with its centre this near sideways stands under this one
WALL_SLACK_PX = 1.5  # the last rows above the wall are too blurred to give the neck

NEEDED = ("frame", "x_px", "y_px", "diameter_px")
# What a side view's table says of each bubble's profile, measured from its centre.
PROFILE = ("volume_px3", "width_px", "above_px", "below_px", "foot_px", "neck_px")
SHAKE = ["shake_x_px", "shake_y_px"]


class Found(NamedTuple):
    """The bubbles of one frame, in the working picture."""

    shapes: np.ndarray
    polygons: list[np.ndarray] | None = None  # where the rays would not do the outlines justice
    vapour: np.ndarray | None = None  # a mask, where the outlines would not do the coverage justice


def round_shapes(x: np.ndarray, y: np.ndarray, diameter: np.ndarray) -> np.ndarray:
    """The shapes of spheres."""
    shapes = np.zeros((len(x), SHAPE_LENGTH))
    shapes[:, X] = shapes[:, BASE_X] = x
    shapes[:, DIAMETER] = shapes[:, WIDTH] = diameter
    shapes[:, Y], shapes[:, TOP], shapes[:, BOTTOM] = y, y - diameter / 2, y + diameter / 2
    shapes[:, VOLUME], shapes[:, FIRST_RAY:] = np.pi / 6 * diameter**3, ROUND
    return shapes


def polygons(found: Found) -> np.ndarray | list[np.ndarray]:
    """Each bubble's outline as points (x, y)."""
    if found.polygons is not None:
        return found.polygons
    radii = found.shapes[:, FIRST_RAY:] * RAY_UNIT * found.shapes[:, [DIAMETER]]
    return found.shapes[:, None, [X, Y]] + radii[..., None] * RAY_DIRECTIONS


def paint(found: Found, shape: tuple[int, ...]) -> np.ndarray:
    """The pixels under the bubbles."""
    if found.vapour is not None:
        return found.vapour
    canvas = np.zeros(shape, np.uint8)
    if len(outlines := list(polygons(found))):
        points, counts = np.concatenate(outlines), np.array([len(each) for each in outlines])
        starts = counts.cumsum() - counts
        # Drawing takes in the pixels on the outline, which is half a pixel too far on every side.
        outward = points - (np.add.reduceat(points, starts) / counts[:, None]).repeat(counts, 0)
        inner = points - 0.5 * outward / np.hypot(*outward.T).clip(0.5)[:, None]
        corners = np.rint(16 * inner).astype(np.int32)
        for start, count in zip(starts.tolist(), counts.tolist(), strict=True):
            cv2.fillPoly(canvas, [corners[start : start + count]], 1, shift=4)
    return canvas.view(bool)


def profile_columns(shapes: np.ndarray) -> dict[str, np.ndarray]:
    """The `PROFILE` of some shapes."""
    values = (
        shapes[:, VOLUME],
        shapes[:, WIDTH],
        shapes[:, Y] - shapes[:, TOP],
        shapes[:, BOTTOM] - shapes[:, Y],
        shapes[:, BASE_X] - shapes[:, X],
        shapes[:, NECK],
    )
    return dict(zip(PROFILE, values, strict=True))


def shapes_of_profiles(table: pd.DataFrame, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The shapes, without rays, of a table with a `PROFILE` whose centres lie at ``x``, ``y``."""
    shapes = np.zeros((len(table), FIRST_RAY), np.float32)
    volume, width, above, below, foot, neck = (table[name].to_numpy() for name in PROFILE)
    shapes[:, X], shapes[:, Y], shapes[:, DIAMETER] = x, y, table["diameter_px"]
    shapes[:, TOP], shapes[:, BOTTOM], shapes[:, BASE_X] = y - above, y + below, x + foot
    shapes[:, VOLUME], shapes[:, WIDTH], shapes[:, NECK] = volume, width, neck
    return shapes


def column(table: pd.DataFrame, name: str, default: Any) -> np.ndarray:
    """A column that the user's own table may lack."""
    kind = bool if isinstance(default, bool) else np.float32
    return table[name].to_numpy(kind) if name in table else np.full(len(table), default, kind)


def steady_circles(table: pd.DataFrame) -> np.ndarray:
    """Each row's x, y and radius, with the camera's shake taken out."""
    circles = np.column_stack([column(table, name, 0.0) for name in NEEDED[1:]])
    circles[:, 2] /= 2
    if SHAKE[0] in table:
        circles[:, :2] -= table[SHAKE].to_numpy(np.float32)
    return circles


def usual_diameter(diameters: np.ndarray) -> float:
    """The median over the vapour's area, which specks and newborns hardly move; 0 if none."""
    ordered = np.sort(diameters).astype(float)
    areas = np.cumsum(ordered**2)
    return float(ordered[np.searchsorted(areas, areas[-1] / 2)]) if len(ordered) else 0.0


def check_table(table: object, *also: str) -> pd.DataFrame:
    """Refuse what is no outline table, with the columns ``also``."""
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"A {type(table).__name__} is no table. Give what the step before gives.")
    if absent := [name for name in (*NEEDED, *also) if name not in table]:
        step = "link_outlines" if also else "find_outlines"
        raise InputError(f"The table lacks {', '.join(absent)}. Give one as {step} gives it.")
    for name in (*NEEDED, *also):
        values = pd.to_numeric(table[name], errors="coerce").to_numpy(float, na_value=np.nan)
        if not np.isfinite(values).all():
            raise InputError(f"The column {name} has cells without a number. Drop those rows.")
    if (table["frame"] % 1 != 0).any() or (table[["frame", "diameter_px"]] < 0).any(axis=None):
        raise InputError("Frames must be whole numbers from 0 on, and diameters not negative.")
    return table


def usual_size(table: pd.DataFrame) -> float:
    """The usual diameter of a table's bubbles."""
    return table.attrs.get("size_px") or usual_diameter(table["diameter_px"].to_numpy())


def frame_count(table: pd.DataFrame) -> int:
    """The length of a table's recording, which may end with frames that hold no bubble."""
    return max(table.attrs.get("frames", 0), int(table["frame"].to_numpy().max(initial=-1)) + 1)
