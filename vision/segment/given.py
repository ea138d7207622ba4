"""Bubbles that another tool has found: masks, label images and polygons."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import cv2
import numpy as np
from scipy.ndimage import find_objects, shift
from skimage.measure import find_contours

from ...calibration.errors import InputError
from ..outlines import DIAMETER, VOLUME, Found, polygons
from ..polygons import measure_polygons
from ..preprocess.footage import Picture
from ..preprocess.viewport import Viewport
from .segmenter import EDGE_ERROR_PX
from .silhouettes.split import Vapour, above_wall, find_shapes

MOST_VAPOUR = 0.9  # of the pixels: a mask with more is inverted, or a camera's picture
BITE = 0.03  # of its area: a neighbour that reaches further into a bubble's hull lies over it
ELLIPSE_MISFIT = 0.03  # of the radius, beyond the pixel grid's own: the rest is no ellipse
FORMS = "Return a mask or a label image of the frame's shape, or a list of (x, y) polygons."
_ASKING = threading.RLock()


@dataclass(frozen=True)
class Given:
    """The `Segmenter` for frames that are masks or labels, or that a ``function`` turns into some.

    Labels and polygons are kept as they are. Masks are split at their necks.
    """

    viewport: Viewport
    function: Callable[[np.ndarray], Any] | None = None
    level: float | None = None  # above which a mask shows vapour; None for labels

    @property
    def name(self) -> str:
        return "masks" if self.function is None else "function"

    @classmethod
    def fit(
        cls,
        viewport: Viewport,
        function: Callable[[np.ndarray], Any] | None,
        samples: list[Picture],
    ) -> "Given":
        """Learn from some frames whether the values name single bubbles."""
        given = cls(viewport, function)
        answers = [given._answer(each) for each in samples[:: 1 + len(samples) // 16]]
        images = [each for each in answers if isinstance(each, np.ndarray)]
        if not images:
            return given
        few = np.stack(images)
        if (share := (few != 0).mean()) > MOST_VAPOUR:
            what, remedy = "With --masks", "Leave out --masks for camera pictures, or invert them."
            if function:
                what, remedy = "In what the segmenter returns", FORMS
            raise InputError(
                f"{what}, 0 is liquid, but {share:.0%} of the pixels are not 0. {remedy}"
            )
        values = np.unique(few[few != 0])
        # A label fills a patch. Soft or compressed masks scatter in-between values along edges.
        middle = few[:, 1:-1, 1:-1]
        even = (middle != 0) & (middle == few[:, :-2, 1:-1]) & (middle == few[:, 2:, 1:-1])
        even &= (middle == few[:, 1:-1, :-2]) & (middle == few[:, 1:-1, 2:])
        if len(values) > 1 and 2 * len(np.unique(middle[even])) > len(values):
            return given
        return replace(given, level=float(values[-1]) / 2 if len(values) > 1 else 0.0)

    def __call__(self, picture: Picture, floor: np.ndarray) -> Found:
        answer = self._answer(picture)
        rows = self.viewport.shape[0]
        if not isinstance(answer, np.ndarray):
            return measure_polygons(answer, floor, rows)[0]
        if self.level is not None:
            vapour = Vapour.of_mask(above_wall(answer, floor) > self.level)
            return Found(find_shapes(vapour, floor), vapour=answer > self.level)
        outlines, areas = label_outlines(answer * (np.arange(rows)[:, None] < floor))
        found, kept = measure_polygons(outlines, floor, rows)
        ratio = 2 * np.sqrt(areas[kept] / np.pi) / found.shapes[:, DIAMETER]
        found.shapes[:, DIAMETER] *= ratio
        found.shapes[:, VOLUME] *= ratio**3
        return found._replace(vapour=answer != 0)

    def sharpened(self, samples: list[Picture], floor: np.ndarray, size_px: float) -> "Given":
        return self

    def edge_error_px(self, size_px: float) -> float:
        return EDGE_ERROR_PX

    def _answer(self, picture: Picture) -> np.ndarray | list[np.ndarray]:
        """An image or polygons, in the working picture."""
        if self.function is None:
            return picture.pixels
        answer = ask(self.function, picture.frame)
        if isinstance(answer, list):
            steady = (each - picture.shake for each in answer)
            return [np.column_stack(self.viewport.from_picture(*each.T)) for each in steady]
        crop = self.viewport.crop(answer)
        if picture.shake.any():
            crop = shift(crop, -picture.shake[::-1], order=0, mode="nearest")
        return self.viewport.turn(crop)


def ask(function: Callable[[np.ndarray], Any], frame: np.ndarray) -> np.ndarray | list[np.ndarray]:
    """A user's segmenter's answer for a frame. It need not be safe to call from two threads."""
    with _ASKING:
        return read_answer(function(frame), frame.shape)


def read_answer(answer: Any, shape: tuple[int, ...]) -> np.ndarray | list[np.ndarray]:
    """What a user's segmenter returned for a frame of this shape, as an image or as polygons."""
    try:
        if hasattr(answer, "shape") and tuple(answer.shape) == tuple(shape):
            image = np.asarray(answer)
            fractions = image.dtype.kind == "f" and (image % 1).any()
            return image > 0.5 if fractions else image
        outlines = [np.asarray(each, float) for each in answer]
    except (TypeError, ValueError):
        raise InputError(f"The segmenter returned a {type(answer).__name__}. {FORMS}") from None
    # OpenCV's contours have an axis of length 1 in the middle.
    outlines = [each[:, 0] if each.shape[1:] == (1, 2) else each for each in outlines]
    if any(
        each.ndim != 2 or each.shape[1] != 2 or not np.isfinite(each).all() for each in outlines
    ):
        what = f"an array of shape {answer.shape}" if hasattr(answer, "shape") else "a list"
        raise InputError(f"The segmenter returned {what} for a frame of shape {shape}. {FORMS}")
    return [each for each in outlines if len(each) > 2]


def polygons_of(answer: Any, shape: tuple[int, ...]) -> list[np.ndarray]:
    """What a user's segmenter returned for a single picture, as polygons."""
    found = read_answer(answer, shape)
    if isinstance(found, list):
        return found
    if len(np.unique(found)) > 2:
        return label_outlines(found)[0]
    shapes = find_shapes(Vapour.of_mask(found != 0), np.full(shape[1], 2.0 * shape[0]))
    return list(polygons(Found(shapes)))


def label_outlines(image: np.ndarray) -> tuple[list[np.ndarray], np.ndarray]:
    """The outline and the area of each label."""
    labels = np.zeros(image.shape, np.int32)
    labels[image != 0] = 1 + np.unique(image[image != 0], return_inverse=True)[1]
    outlines, areas = [], []
    for number, (rows, columns) in enumerate(find_objects(labels), 1):
        margin = max(rows.stop - rows.start, columns.stop - columns.start) // 2 + 1
        top, left = max(rows.start - margin, 0), max(columns.start - margin, 0)
        crop = np.pad(labels[top : rows.stop + margin, left : columns.stop + margin], 1)
        own = _with_hidden_part(crop == number, (crop != number) & (crop != 0))
        x, y, width, height = cv2.boundingRect(own.view(np.uint8))
        box = own[y - 1 : y + height + 1, x - 1 : x + width + 1]
        contour = max(find_contours(box, 0.5, fully_connected="high"), key=len)
        outlines.append(contour[1:, ::-1] + (left + x - 2, top + y - 2))
        areas.append(np.count_nonzero(box))
    return outlines, np.array(areas)


def _with_hidden_part(own: np.ndarray, others: np.ndarray) -> np.ndarray:
    """A label, with what another bubble has plainly bitten out of it."""
    pixels, near = own.view(np.uint8), cv2.dilate(others.view(np.uint8), np.ones((3, 3))) > 0
    if not (own & near).any():
        return own
    edge = np.concatenate(cv2.findContours(pixels, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0])
    hidden = cv2.fillConvexPoly(np.zeros_like(pixels), cv2.convexHull(edge), 1).view(bool) & others
    if hidden.sum() < BITE * own.sum():
        return own
    points = np.asarray(edge[:, 0], np.int32)
    free = points[~near[points[:, 1], points[:, 0]]]
    if len(free) >= max(len(edge) / 3, 8):
        centre, axes, degrees = cv2.fitEllipse(free)
        turn, radii = np.exp(-1j * np.radians(degrees)), np.maximum(axes, 1) / 2

        def reach(xy: np.ndarray, radii: np.ndarray) -> np.ndarray:
            point = (xy[0] - centre[0] + 1j * (xy[1] - centre[1])) * turn
            return np.hypot(point.real / radii[0], point.imag / radii[1])

        # The contour runs through the centres of the outermost pixels.
        whole = reach(np.indices(own.shape)[::-1], radii + 0.5) < 1
        fits = np.std(reach(free.T, radii)) < ELLIPSE_MISFIT + 0.3 / radii.min()
        if fits and (whole & ~own & ~near).sum() < 0.1 * own.sum():
            hidden = whole & others
    return own | hidden
