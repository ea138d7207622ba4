"""Learn from a sample of frames all that is needed to segment each frame on its own."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import cv2
import numpy as np

from ...calibration.errors import InputError
from ..background import estimate_background, lamp_gains, well_lit
from ..events import RAY_DIRECTIONS, RAY_UNIT, Frames
from ..overlay import find_stamps
from ..segment.contrast import Lighting, vapour_of_mask
from ..segment.pieces import find_shapes
from ..segment.rim import OUTSIDE_PX, UNKNOWN, Rim, fit_rim
from ..segment.shapes import BOTTOM, CUT, DIAMETER, FIRST_RAY, SHARED, VOLUME, X, Y
from ..steady import Steadier, move_back
from .viewport import Viewport
from .wall import Wall, find_wall, find_wall_side

SAMPLES = 96  # a site that is bare a twentieth of the time is then seen bare several times
SAMPLE_PIXELS = 60e6  # large frames get fewer samples, down to half as many
RIM_DIAMETERS_PX = 900  # the diameters of the bubbles whose rims are averaged add up to this
GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True)
class SideScene:
    """The static part of a side view. All but the viewport is turned: the wall is at the bottom."""

    viewport: Viewport
    wall: Wall
    lighting: Lighting | None  # None for masks
    steadier: Steadier | None
    stamped: np.ndarray  # flat indices of the pixels under a time stamp
    pedestal: float  # added to every frame
    mask_level: float = 0.0  # in masks, vapour is above this value
    labelled: bool = False  # the masks tell touching bubbles apart
    wall_known: bool = False
    size_px: float = 0.0  # typical diameter; 0 if the samples held no bubble
    rim: Rim = UNKNOWN

    def prepare(self, frame: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A frame cropped, steadied and turned, and how far the camera's shake had moved it."""
        crop, shake = self.viewport.crop(frame), np.zeros(2)
        if self.pedestal:
            crop = crop + np.float32(self.pedestal)
        if self.steadier:
            shake = self.steadier.shift(crop)
            crop = move_back(crop, shake)
        return self.viewport.turn(crop), shake

    def shapes(self, turned: np.ndarray) -> np.ndarray:
        """The bubbles of a prepared frame, as rows of `shapes.COLUMNS`."""
        floor = self.wall.floor
        liquid = turned[: max(int(np.ceil(floor.max())), 1)]
        if self.lighting is None:
            vapour = vapour_of_mask(liquid, self.mask_level)
        else:
            vapour = self.lighting.vapour(liquid)
        vapour.mask.put(self.stamped[: np.searchsorted(self.stamped, liquid.size)], 0)
        first = max(int(np.ceil(floor.min())), 0)
        if first < len(liquid):
            vapour.mask[first:][np.arange(first, len(liquid))[:, None] >= floor] = 0
        shapes = find_shapes(vapour, floor, liquid if self.labelled else None)
        ratio = np.maximum(1 + 2 * self.rim.offset_px / shapes[:, DIAMETER], 0.5)
        shapes[:, DIAMETER] *= ratio
        shapes[:, VOLUME] *= ratio**3
        return shapes


def spread_indices(count: int, pixels: int) -> np.ndarray:
    """Frames from all over a recording, unevenly spaced so that they catch no one phase."""
    wanted = int(np.clip(SAMPLE_PIXELS / pixels, SAMPLES // 2, SAMPLES))
    if count <= wanted:
        return np.arange(count)
    steps = np.arange(wanted)
    return np.unique(((steps + steps * GOLDEN % 1) * count / wanted).astype(int))


def survey_side(
    frames: Frames,
    indices: np.ndarray,
    *,
    roi: tuple[int, int, int, int],
    wall_side: str | None,
    wall_row: float | None,
    wall_column: float | None,
    masks: bool,
    background: np.ndarray | None,
) -> SideScene:
    """Survey the frames at ``indices``."""
    wall_at = wall_row if wall_column is None else wall_column
    if wall_column is not None and wall_side is None:  # the liquid takes more of the picture
        wall_side = "left" if wall_column < roi[0] + roi[2] / 2 else "right"
    viewport = Viewport(roi, wall_side or "bottom")
    crops = np.stack([viewport.crop(frames[int(index)]) for index in indices])
    # Light is taken to be positive, which a flat-fielded or signed picture need not be.
    pedestal = 0.0 if masks else max(-float(crops.min()), 0.0)
    if pedestal:
        crops = crops + np.float32(pedestal)
    crops = crops if masks else well_lit(crops)
    stamps = [] if masks else find_stamps(crops)
    blank = np.zeros(crops.shape[1:], bool)
    for box in stamps:
        blank[box] = True
    steadier = None if masks else Steadier.fit(crops, blank)
    unsteady = np.zeros(blank.shape, np.float32)
    if steadier:
        unsteady = steadier.smear_of_fixed_marks(crops)
        crops = np.stack([steadier(crop) for crop in crops])
    crops[:, blank] = np.outer(lamp_gains(crops), crops[0, blank])

    turnable = wall_side is None and wall_at is None
    if background is not None:
        bare = viewport.crop(background) + pedestal
    elif not masks:
        bare = estimate_background(crops, None if turnable else viewport.vertical)

    def look(viewport: Viewport) -> tuple[SideScene, np.ndarray, np.ndarray, np.ndarray]:
        samples = viewport.turn(crops)
        height, width = samples.shape[1:]
        row = height - 0.5 if wall_at is None else viewport.depth_of(wall_at)
        scene = SideScene(
            viewport,
            Wall.flat(row, width),
            None,
            steadier,
            np.flatnonzero(viewport.turn(blank)),
            pedestal,
        )
        if masks:
            level, labelled = _mask_kind(samples)
            scene = replace(scene, mask_level=level, labelled=labelled)
        else:
            turned = viewport.turn(bare.astype(np.float32))
            scene = replace(scene, lighting=Lighting.fit(samples, turned, viewport.turn(unsteady)))
        return scene, samples, *_census(scene, samples)

    scene, samples, shapes, occupancy = look(viewport)
    if turnable and (found := find_wall_side(shapes)) != "bottom":
        scene, samples, shapes, occupancy = look(Viewport(roi, found))
    if not len(shapes):
        return replace(scene, wall_known=wall_at is not None)

    diameters = np.sort(shapes[:, DIAMETER])
    areas = np.cumsum(diameters**2)
    size = float(diameters[np.searchsorted(areas, areas[-1] / 2)])
    if scene.lighting is not None:
        # Larger bubbles are filmed at higher magnification, where edges span more pixels.
        window = int(np.clip(round(0.15 * size), 3, 10))
        scene = replace(scene, lighting=replace(scene.lighting, window_px=window))
    wall: Wall | None = scene.wall
    if wall_at is None:
        wall = find_wall(samples > scene.mask_level if masks else samples, occupancy, shapes, size)
    scene = replace(scene, size_px=size, wall=wall or scene.wall, wall_known=wall is not None)
    return replace(scene, rim=fit_rim(_lone_bubbles(scene, samples), size))


def _lone_bubbles(scene: SideScene, samples: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Free bubbles of the typical size near the wall, each with its frame less the background."""
    if scene.lighting is None:
        return
    found = 0
    for sample in samples[np.argsort(np.arange(len(samples)) * GOLDEN % 1)]:
        shapes = scene.shapes(sample)
        gap = scene.wall.floor[shapes[:, X].astype(int)] - shapes[:, BOTTOM]
        lone = (
            (gap > OUTSIDE_PX / 2)
            & (gap < 3 * scene.size_px)
            & ~shapes[:, [SHARED, CUT]].any(axis=1)
        )
        lone &= np.abs(shapes[:, DIAMETER] / scene.size_px - 1.05) < 0.35
        if lone.any():
            change = scene.lighting.change(sample)
            yield from ((change, shape) for shape in shapes[lone])
        found += lone.sum() * scene.size_px
        if found > RIM_DIAMETERS_PX:
            return


def _census(scene: SideScene, samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """All bubbles of the samples, and how often each pixel lies in one."""
    found = [scene.shapes(sample) for sample in samples]
    occupancy = np.zeros(samples.shape[1:], np.float32)
    for shapes in found:
        radii = shapes[:, FIRST_RAY:] * RAY_UNIT * shapes[:, [DIAMETER]]
        outlines = shapes[:, None, [X, Y]] + radii[..., None] * RAY_DIRECTIONS
        occupancy += cv2.fillPoly(
            np.zeros_like(occupancy), list(np.rint(outlines).astype(np.int32)), 1
        )
    return np.concatenate(found), occupancy / len(samples)


def _mask_kind(samples: np.ndarray) -> tuple[float, bool]:
    """The value above which a mask shows vapour, and whether its values name single bubbles."""
    few = samples[:: 1 + len(samples) // 16]
    vapour = few != 0
    if vapour.mean() > 0.9:
        raise InputError(
            f"With --masks, 0 is liquid, but {vapour.mean():.0%} of the pixels are not 0. "
            "Leave out --masks for camera pictures, or invert the masks."
        )
    values = np.unique(few[vapour])
    if len(values) < 2:
        return 0.0, False
    # A label fills a patch. Soft or compressed masks scatter their in-between values along edges.
    middle = few[:, 1:-1, 1:-1]
    even = (middle != 0) & (middle == few[:, :-2, 1:-1]) & (middle == few[:, 2:, 1:-1])
    even &= (middle == few[:, 1:-1, :-2]) & (middle == few[:, 1:-1, 2:])
    if 2 * len(np.unique(middle[even])) > len(values):
        return 0.0, True
    return float(values[-1]) / 2, False
