"""A view through the heater, from frames to events: dry patches, births, sites and cycles."""

from collections.abc import Callable
from dataclasses import dataclass
from operator import itemgetter
from typing import Any, NamedTuple

import cv2
import numpy as np
import pandas as pd
from skimage.draw import polygon
from skimage.measure import find_contours

from ..calibration.errors import InputError
from ..calibration.region import Region
from .departures.bottom import Soundings, find_cycles, find_sites
from .departures.bottom_doubts import find_doubts, measure_checks
from .events import Events, Frames
from .preprocess.footage import spread_indices
from .request import Request
from .segment.dry_patches import DryLook, find_dry, learn_look
from .segment.dry_patches_shapes import (
    contact_line_px,
    diameters_px,
    label_patches,
    overlaps,
    patch_rays,
    usual_lobe_px,
    young_footprints,
)
from .segment.given import ask
from .stretches import Stretch
from .tasks import AT_ONCE, Tasks

SAMPLES = 32  # frames from which the look is learnt
MOST_DRY = 0.97  # of the pixels: a mask with more is inverted, or a camera's picture
LEAST_SIDE_PX = 4
TRACING_PX = 0.45  # takes the pixels' staircase off a line that is drawn
SIGNS = {"bright": 1, "dark": -1}


@dataclass(frozen=True)
class DryWall:
    """Gives the dry wall of a frame, within the ``box`` that holds the heater."""

    box: tuple[slice, slice]
    heater: np.ndarray
    background: np.ndarray  # the whole frame, as it looks when wet
    look: DryLook | None = None
    sign_given: bool = False
    function: Callable[[np.ndarray], Any] | None = None

    def __call__(self, frame: np.ndarray) -> np.ndarray:
        if self.look is not None:
            return np.asarray(find_dry(_finite(frame[self.box]), self.look) & self.heater)
        mask = frame if self.function is None else ask(self.function, frame)
        if isinstance(mask, list):
            polygons, mask = mask, np.zeros(frame.shape, bool)
            for points in polygons:
                mask[polygon(points[:, 1], points[:, 0], frame.shape)] = True
        return np.asarray((mask[self.box] != 0) & self.heater)

    def contact_lines(self, frame: np.ndarray) -> list[np.ndarray]:
        """The closed edges of the dry wall as points (x, y), to within `TRACING_PX`."""
        lines = (line[:, ::-1] - 1 + self.corner for line in find_contours(np.pad(self(frame), 1)))
        return [
            cv2.approxPolyDP(line.astype(np.float32), TRACING_PX, closed=True)[:, 0].astype(float)
            for line in lines
        ]

    @property
    def name(self) -> str:
        return "contrast" if self.look else "function" if self.function else "masks"

    @property
    def corner(self) -> np.ndarray:
        return np.array([self.box[1].start, self.box[0].start])


class Outlined(NamedTuple):
    """The patches of some frames. A parent or heir is counted within its own frame."""

    patches: np.ndarray  # frame, x, y, area, cut, parent
    rays: np.ndarray
    heirs: np.ndarray  # of the patches from the frame before the first on
    young: np.ndarray  # frame, x, y
    series: np.ndarray  # dry share, contact line a square pixel, and usual diameter of a lobe


def survey_wall(frames: Frames, request: Request) -> DryWall:
    """Learn how to tell dry wall from wet."""
    if not len(frames):
        raise InputError("The recording has no frames to analyse.")
    first, choice = frames[0], request.segmenter
    box, heater = heater_in_view(first.shape, request.roi, request.region)
    bare = np.nan_to_num(first if request.background is None else request.background)
    bare = bare.astype(np.float32)
    if callable(choice):
        return DryWall(box, heater, bare, function=choice)
    if choice not in ("auto", "contrast"):
        raise InputError(
            "The network outlines bubbles, and a bottom view shows dry patches. Leave out "
            "--segmenter, or give your own tool's result with --masks."
        )
    samples = [_finite(frames[int(index)][box]) for index in spread_indices(frames, SAMPLES)]
    if request.masks:
        if (share := np.count_nonzero(samples) / np.size(samples)) > MOST_DRY:
            raise InputError(
                f"With --masks, 0 is wet wall, but {share:.0%} of the pixels are not 0. "
                "Leave out --masks for camera pictures, or invert them."
            )
        return DryWall(box, heater, np.zeros_like(bare))
    sign = SIGNS.get(request.dry_patches or "")
    if request.background is not None:
        look = learn_look(samples, background=_finite(request.background[box]), sign=sign)
    else:
        look = learn_look(samples, sign=sign)
        bare[box] = np.quantile(samples, 0.5 - 0.4 * look.sign, axis=0, method="nearest")
    return DryWall(box, heater, bare, look, sign_given=sign is not None)


def heater_in_view(
    shape: tuple[int, ...], roi: tuple[int, int, int, int] | None, region: Region | None
) -> tuple[tuple[slice, slice], np.ndarray]:
    """The box around what is analysed, and the heater's pixels in that box."""
    x, y, width, height = roi or (0, 0, shape[1], shape[0])
    heater = np.zeros(shape, bool)
    heater[y : y + height, x : x + width] = True
    if region is not None:
        heater &= region.mask(shape)
    x, y, width, height = cv2.boundingRect(heater.view(np.uint8))
    if min(width, height) < LEAST_SIDE_PX:
        raise InputError(
            "Next to nothing of the heater is in view. Give --region and --roi in pixels of the "
            "whole frame, so that they overlap."
        )
    box = np.s_[y : y + height, x : x + width]
    return box, heater[box].copy()


def heater_border(heater: np.ndarray) -> np.ndarray:
    """The heater's outermost pixels. A patch that reaches them is cut."""
    inner = cv2.erode(heater.view(np.uint8), np.ones((3, 3), np.uint8), borderValue=(0,))
    return np.asarray(heater > inner)


def find_bottom_events(frames: Frames, wall: DryWall, tasks: Tasks = AT_ONCE) -> Events:
    """Find the dry patches, and the sites and cycles that their births show."""
    whole = Stretch.whole(len(frames))
    found = tasks.add(_join, tasks.chunks(outline_patches, frames, whole, wall))
    born = tasks.add(_births, found)
    parts = tasks.chunks(sound_sites, frames, whole, wall, tasks.add(itemgetter(1), born))
    return tasks.add(_events, found, born, parts, wall)


def _join(parts: list[Outlined]) -> Outlined:
    return Outlined(*map(np.concatenate, zip(*parts, strict=True)))


def _births(found: Outlined) -> tuple[pd.DataFrame, np.ndarray, float]:
    """The births with their sites, the sites' places, and the usual diameter of a lobe."""
    births = pd.DataFrame(found.young, columns=["frame", "x_px", "y_px"])
    size = float(np.median(sizes)) if len(sizes := found.series[found.series[:, 2] > 0, 2]) else 0.0
    births["site"], places = find_sites(births, size)
    return births, places, size


def _events(
    found: Outlined,
    born: tuple[pd.DataFrame, np.ndarray, float],
    parts: list[np.ndarray],
    wall: DryWall,
) -> Events:
    (births, places, size), frames = born, len(found.series)
    bubbles, merges = _linked(found, frames)
    depth, patch, label = np.concatenate(parts).transpose(1, 0, 2)
    cycles = find_cycles(Soundings(depth, patch), births)
    peak = cycles.pop("peak_frame").to_numpy()
    rows = np.searchsorted(bubbles["frame"], peak) + label[peak, cycles["site"]].astype(int) - 1
    cycles["track"] = bubbles["track"].to_numpy()[rows]
    shared = cycles.groupby("track")["site"].transform("nunique") > 1
    cycles["coalesced"] |= shared | cycles["track"].isin(merges[["track", "into"]].stack())
    partial = cycles["coalesced"] | bubbles["cut"].to_numpy()[rows]
    cycles["footprint_px"] = cycles["footprint_px"].mask(partial)
    used, cycles["site"] = np.unique(cycles["site"], return_inverse=True)
    sites = pd.DataFrame(places[used] + wall.corner, columns=["x_px", "y_px"])
    bubbles[["x_px", "y_px"]] += wall.corner.astype(np.float32)
    checks = measure_checks(bubbles, cycles, sites, found.series[:, 0], size)
    if wall.look is not None and wall.look.contrast:
        checks["convexity"] = wall.look.convexity
    departures = cycles.drop(columns="seen_young").join(sites, on="site")
    return Events(
        bubbles=bubbles.drop(columns="newborn"),
        departures=departures.assign(diameter_px=np.nan, volume_px3=np.nan),
        sites=sites.rename_axis("site").reset_index(),
        coverage=found.series[:, 0],
        background=wall.background,
        doubts=find_doubts(checks, sign_given=wall.sign_given),
        checks=checks,
        region_area_px2=float(wall.heater.sum()),
        rays=found.rays,
        merges=merges,
        tracks=_outcomes(bubbles, departures, merges, frames),
        segmenter=wall.name,
        series=pd.DataFrame({"contact_line_per_px": found.series[:, 1]}),
    )


def outline_patches(frames: Frames, start: int, stop: int, wall: DryWall) -> Outlined:
    """Segment a range of frames, and overlap each with the one before."""
    border = heater_border(wall.heater)
    room = cv2.distanceTransform((~border).view(np.uint8), cv2.DIST_L2, 5)
    before = label_patches(wall(frames[start - 1]) if start else np.zeros_like(wall.heater))
    parts = []
    for index in range(start, stop):
        dry = wall(frames[index])
        now = label_patches(dry)
        parents, heirs = overlaps(before, now)
        cut = np.bincount(now.labels[border], minlength=len(now.areas) + 1)[1:] > 0
        rows = np.column_stack([np.full(len(cut), index), now.centres, now.areas, cut, parents])
        area = wall.heater.sum()
        series = [dry.sum() / area, contact_line_px(dry, wall.heater) / area, usual_lobe_px(now)]
        young = young_footprints(before, now, parents)[: None if index else 0]
        # What opens at the heater's edge may be sliding in.
        young = young[room[young[:, 1], young[:, 0]] > now.depth[young[:, 1], young[:, 0]]]
        young = np.column_stack([np.full(len(young), index), young]).astype(np.int32)
        parts.append(
            Outlined(rows.astype(np.float32), patch_rays(now), heirs, young, np.array([series]))
        )
        before = now
    return _join(parts)


def sound_sites(
    frames: Frames, start: int, stop: int, wall: DryWall, places: np.ndarray
) -> np.ndarray:
    """The `Soundings` of a range of frames, as ``[frame, (depth, patch, label), site]``."""
    if not len(places):
        return np.zeros((0, 3, 0))
    x, y = np.rint(places).astype(int).T
    soundings = np.empty((stop - start, 3, len(places)), np.float32)
    for index in range(start, stop):
        patches = label_patches(wall(frames[index]))
        radii = np.append(0, diameters_px(patches.areas) / 2)
        label = patches.labels[y, x]
        soundings[index - start] = patches.depth[y, x], radii[label], label
    return soundings


def _linked(found: Outlined, frames: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The patches with their tracks, and the merges. A track follows the greatest overlap."""
    frame, x, y, area, cut, parent = found.patches.T
    frame, rows = frame.astype(int), np.arange(len(frame))
    first = np.searchsorted(frame, np.arange(frames + 1))
    parent = np.where(parent < 0, -1, first[frame - 1] + parent).astype(int)
    heir = np.append(found.heirs, np.full(len(rows) - len(found.heirs), -1))
    heir = np.where(heir < 0, -1, first[frame + 1] + heir)
    root = np.where((parent >= 0) & (heir[parent] == rows), parent, rows)
    while (root != root[root]).any():
        root = root[root]
    track = np.unique(root, return_inverse=True)[1]
    bubbles = pd.DataFrame({"frame": frame, "track": track, "x_px": x, "y_px": y}).assign(
        diameter_px=diameters_px(area),
        attached=True,
        cut=cut > 0,
        newborn=(parent < 0) & (frame > 0),
    )
    joins = (heir >= 0) & (track[heir] != track)
    merges = {"frame": frame[joins] + 1, "track": track[joins], "into": track[heir[joins]]}
    return bubbles, pd.DataFrame(merges)


def _outcomes(
    bubbles: pd.DataFrame, departures: pd.DataFrame, merges: pd.DataFrame, frames: int
) -> pd.DataFrame:
    tracks = bubbles.groupby("track").agg(
        first_frame=("frame", "first"), last_frame=("frame", "last"), cut=("cut", "last")
    )
    cases = {
        "merged": tracks.index.isin(merges["track"]),
        "departed": tracks.index.isin(departures["track"]),
        "still_there": tracks["last_frame"] == frames - 1,
        "left_picture": tracks.pop("cut"),
        "speck": tracks["first_frame"] == tracks["last_frame"],
    }
    outcome = np.select(list(cases.values()), list(cases), "collapsed")
    return tracks.assign(outcome=outcome).reset_index()


def _finite(crop: np.ndarray) -> np.ndarray:
    """Dead pixels of an infrared camera are often NaN. They take the picture's median."""
    if crop.dtype.kind != "f" or (known := np.isfinite(crop)).all():
        return crop
    return np.where(known, crop, np.median(crop[known]) if known.any() else 0)
