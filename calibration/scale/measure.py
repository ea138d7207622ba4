"""The pixel scale and its uncertainty, from a picture of a target or from two points."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, naming
from ..region import parse_pixels
from ..setting_values import PARSERS
from ..units import convert, convert_scale, split_quantity
from .grid import find_grid
from .marks import Floats, Pattern
from .ruler import find_ruler

TARGETS = {"ruler": "a ruler", "dots": "a dot grid", "chessboard": "a chessboard"}
# At 95 %, in pixels over the target's length: errors that neighbouring marks share, such as
# their place on the pixel grid, and that their scatter therefore does not show.
SHARED_ERROR_PX = 0.1
# At 95 %, in pixels: how well a person picks a point.
POINT_ERROR_PX = 1.0
# Tilt, distortion or uncertainty above this share of the scale is worth telling the user.
NOTEWORTHY = 0.005
# A grid tilted by about 30°. Beyond it, the grid may as well not be square.
MAX_FORESHORTENING = 0.15
MIN_SIDE_PX = 12


@dataclass(frozen=True, eq=False)
class Calibration:
    """A measured scale, and the marks that it rests on."""

    scale_m_per_px: float
    scale_uncertainty: float
    """Relative, at 95 %."""
    target: str
    """ruler, dots, chessboard or points."""
    spacing_m: float
    """The distance between neighbouring marks."""
    spacing_px: float
    points: Floats
    """x and y of each mark used, in pixels of the whole picture."""
    notes: tuple[str, ...] = ()


def measure_scale(
    image: ArrayLike,
    *,
    spacing: str | float,
    target: str | None = None,
    roi: str | Sequence[int] | None = None,
    tolerance: str | float = 0.0,
) -> Calibration:
    """Measure the scale in a picture of a ruler, a dot grid or a chessboard.

    `spacing` is the distance between the finest ticks or the nearest dots, or the side of one
    square: text with a unit, or metres. `target` is found from the picture if it is not given.
    `tolerance` is the relative uncertainty of the target itself. Without a target in the picture,
    or in `roi` (x, y, width, height), InputError is raised.
    """
    spacing_m, made_to = _length("spacing", spacing), _tolerance(tolerance)
    if target is not None and target not in TARGETS:
        raise InputError(f"target: {target!r} is not a choice. Write one of: {', '.join(TARGETS)}.")
    part, corner = _crop(to_grey(image), roi)
    pattern = _find_pattern(part, target)
    fit = pattern.fit
    length_px = math.hypot(*np.ptp(pattern.points, axis=0))
    uncertainty = math.hypot(
        fit.error, SHARED_ERROR_PX / length_px, fit.variation, fit.foreshortening / 2, made_to
    )
    notes = []
    if fit.foreshortening > NOTEWORTHY:
        notes.append(
            f"The grid is {fit.foreshortening:.1%} shorter one way than the other, as if tilted by "
            f"{math.degrees(math.acos(1 - fit.foreshortening)):.0f}°. The longer way was used."
        )
    if fit.variation > NOTEWORTHY:
        notes.append(
            f"The scale changes by ±{fit.variation:.1%} over the target, from perspective or the "
            "lens. The mean is given, and the uncertainty includes the change."
        )
    scale = _scale("spacing", spacing_m / fit.pitch_px)
    points = pattern.points + corner
    return Calibration(
        scale, uncertainty, pattern.kind, spacing_m, fit.pitch_px, points, tuple(notes)
    )


def scale_from_points(
    points: str | ArrayLike, *, distance: str | float, tolerance: str | float = 0.0
) -> Calibration:
    """Give the scale from two points (x1, y1, x2, y2), each good to a pixel, and their distance."""
    distance_m = _length("distance", distance)
    with naming("points"):
        values = parse_pixels(points if isinstance(points, str) else np.ravel(points))
        if len(values) != 4 or values[:2] == values[2:]:
            raise InputError(f"{points!r} is not two different points. Write X1,Y1,X2,Y2.")
    length_px = math.dist(values[:2], values[2:])
    picking = math.sqrt(2) * POINT_ERROR_PX / length_px
    notes = ("Points further apart would give a better scale.",) if picking > NOTEWORTHY else ()
    return Calibration(
        _scale("distance", distance_m / length_px),
        math.hypot(picking, _tolerance(tolerance)),
        "points",
        distance_m,
        length_px,
        np.reshape(values, (2, 2)),
        notes,
    )


def to_grey(image: ArrayLike) -> Floats:
    """A grey or colour picture of any type as float32, with its largest value at 1."""
    grey = np.array(image, np.float32)
    if grey.ndim == 3 and grey.shape[2] <= 4:
        grey = grey[..., : 3 if grey.shape[2] >= 3 else 1].mean(axis=2)
    if grey.ndim != 2 or min(grey.shape) < MIN_SIDE_PX or not np.isfinite(grey).all():
        raise InputError(
            f"an array of shape {grey.shape} cannot be calibrated. Give one picture of finite "
            f"values, {MIN_SIDE_PX} pixels or more each way."
        )
    return grey / (np.abs(grey).max() or 1)


def _crop(image: Floats, roi: object) -> tuple[Floats, tuple[int, int]]:
    if roi is None:
        return image, (0, 0)
    with naming("roi"):
        x, y, width, height = PARSERS["roi"](roi)
        part = image[y : y + height, x : x + width]
        if min(part.shape) < MIN_SIDE_PX:
            raise InputError(
                f"it must cover {MIN_SIDE_PX} pixels or more each way of the picture, which is "
                f"{image.shape[1]} wide and {image.shape[0]} high."
            )
    return np.ascontiguousarray(part), (x, y)


def _find_pattern(image: Floats, target: str | None) -> Pattern:
    # A grid is looked for even when a ruler is named, as its rows would pass for ticks.
    pattern = find_grid(image, "dots" if target == "ruler" else target) or find_ruler(image)
    if pattern is None:
        raise InputError(
            "no ruler, dot grid or chessboard was found. The picture needs 5 ticks, 3 × 3 dots or "
            "4 × 4 squares, in focus and facing the camera. Give a region of interest (roi) "
            "around the target, or two points and their distance."
        )
    if target not in (None, pattern.kind):
        raise InputError(
            f"the picture shows {TARGETS[pattern.kind]}, not {TARGETS[str(target)]}. Correct the "
            "target, or give a region of interest (roi) around the one that you mean."
        )
    if pattern.fit.foreshortening > MAX_FORESHORTENING:
        raise InputError(
            f"the grid is {pattern.fit.foreshortening:.0%} shorter one way than the other, so no "
            "one scale fits. Use a square grid, and turn it to face the camera."
        )
    return pattern


def _length(name: str, value: str | float) -> float:
    with naming(name):
        number, unit = split_quantity(value)
        if number <= 0 or (isinstance(value, str) and not unit):
            raise InputError(f"{value!r} is not a length above zero with a unit, such as 1mm.")
        return convert(number, unit or "m", "m")


def _tolerance(value: str | float) -> float:
    with naming("tolerance"):
        return PARSERS["scale_uncertainty"](value)


def _scale(name: str, scale_m_per_px: float) -> float:
    with naming(name):
        return convert_scale(scale_m_per_px, "m/px")
