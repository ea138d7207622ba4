"""A side view of bubbles whose outlines are given frame by frame, as a flow solver gives them."""

import math
import operator
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial import KDTree
from scipy.special import ndtr
from skimage.measure import points_in_poly

from ...calibration.errors import InputError
from .backdrop import paint_backdrop
from .camera import Camera
from .layout import place_wall
from .painting import PIXEL_BLUR
from .saving import save_clip
from .scene import Scene
from .truth import MIN_DEPARTURES, Truth

# The keys of a scene that act here. The others are about shapes and motion, which are given.
KEYS = (
    *("view", "seed", "width_px", "height_px", "frames", "fps", "scale_m_per_px", "bit_depth"),
    *("contrast", "rim_width", "rim_softness", "interior", "opacity"),
    *("wall_px", "wall_depth_px", "wall_brightness", "mirror", "heater_area_m2"),
    *("scratches", "grain", "specks", "bands", "band_brightness"),
    *("brightness", "blur_px", "noise", "flicker", "vignetting", "dust", "shake_px", "time_stamp"),
)
SAMPLE_PX = 0.2  # between the points of an outline from which a pixel's distance is taken


class OutlinedRendering:
    """The frames of axisymmetric bubbles that leave one site in the middle of the wall.

    ``outlines`` has, for each frame, each bubble's half outline by its number: points r + iz in
    pixels from the site, from the base up to the crown. Bubbles are numbered from 0 as they are
    born, and ``free_from`` is the first frame in which each that departs is free.
    """

    def __init__(
        self, scene: Scene, outlines: Sequence[Mapping[int, np.ndarray]], free_from: Sequence[int]
    ) -> None:
        if scene.view != "side":
            raise InputError("Outlines are filmed from the side. Leave out the view.")
        self.scene, self._outlines, self._free_from = scene, outlines, list(free_from)
        self._site = complex(*place_wall(scene).middle)
        self._camera = Camera(scene)
        self._backdrop, self._gloss = paint_backdrop(scene)

    def __len__(self) -> int:
        return self.scene.frames

    def __iter__(self) -> Iterator[np.ndarray]:
        return (self[frame] for frame in range(len(self)))

    def __getitem__(self, index: int, /) -> np.ndarray:
        frame = range(len(self))[operator.index(index)]
        picture = self._camera.shaken(self._backdrop, frame)
        site = self._site + self._camera.shake(frame)
        if self.scene.mirror:
            reflection = picture.copy()
            for half in self._outlines[frame].values():
                _paint(self.scene, reflection, half, site, up=1)
            picture += self._camera.shaken(self._gloss, frame) * (reflection - picture)
        for half in self._outlines[frame].values():
            _paint(self.scene, picture, half, site, up=-1)
        return self._camera.expose(picture, frame)

    @cached_property
    def truth(self) -> Truth:
        """The departures, the site and the means that an ideal analysis would report."""
        scene = self.scene
        rows = [self._departure(n) for n, free in enumerate(self._free_from) if free < len(self)]
        if not rows:
            raise InputError(f"No bubble departs in {len(self)} frames. Ask for more.")
        departures = pd.DataFrame(rows)
        cycle = float(departures["frame"].diff().mean())
        diameter = departures["diameter_px"][~departures["cut"]].mean() * scene.scale_m_per_px
        active = len(rows) >= MIN_DEPARTURES
        site = {"site": 0, "x_px": self._site.real, "y_px": self._site.imag}
        site |= {"departures": len(rows), "active": active, "frequency_hz": scene.fps / cycle}
        return Truth(
            departures=departures,
            just_before=departures[:0],
            sites=pd.DataFrame([site | {"diameter_m": diameter}]),
            frames=len(self),
            cycle_frames=cycle if active else self._free_from[0],
            departure_diameter_m=float(diameter),
            departure_frequency_hz=scene.fps / cycle,
            active_sites=int(active),
            site_density_per_m2=active / (scene.heater_area_m2 or math.nan),
        )

    def save(self, path: str | Path, *, overwrite: bool = False) -> list[Path]:
        """Write a TIFF stack (``.tif``) or a folder of PNG frames, and the truth beside it."""
        return save_clip(self, self.scene, self.truth, Path(path), overwrite=overwrite)

    def _departure(self, number: int) -> dict[str, object]:
        frame = self._free_from[number]
        half, site = self._outlines[frame][number], self._site + self._camera.shake(frame)
        (low, high), rise = (half.real[:-1], half.real[1:]), np.diff(half.imag)
        strips = (low + high) * rise
        return {
            "frame": frame,
            "site": 0,
            "x_px": site.real,
            "y_px": site.imag - np.average(half.imag[:-1] + rise / 2, weights=strips),
            "diameter_px": math.sqrt(4 / math.pi * strips.sum()),
            "volume_px3": math.pi / 3 * (low**2 + low * high + high**2) @ rise,
            "birth_frame": self._free_from[number - 1] if number else 0,
            "coalesced": False,
            "cut": half.imag.max() > site.imag + 0.5 or half.real.max() > self.scene.width_px / 2,
            "label": number + 1,
        }


def _paint(scene: Scene, picture: np.ndarray, half: np.ndarray, site: complex, up: int) -> None:
    """Paint one bubble, or with ``up`` = 1 its image in the wall."""
    heights = up * (np.arange(picture.shape[0]) - site.imag)
    radii = abs(np.arange(picture.shape[1]) - site.real)
    rows = np.flatnonzero((heights > half.imag.min() - 2) & (heights < half.imag.max() + 2))
    columns = np.flatnonzero(radii < half.real.max() + 2)
    if not (len(rows) and len(columns)):
        return
    # A pixel and its image in the axis are often the same problem.
    distinct, which = np.unique(radii[columns], return_inverse=True)
    r, z = np.meshgrid(distinct, np.maximum(heights[rows], 1e-6))
    pixels = np.column_stack([r.ravel(), z.ravel()])
    arc = np.concatenate([[0], np.cumsum(abs(np.diff(half)))])
    points = np.interp(np.linspace(0, arc[-1], math.ceil(arc[-1] / SAMPLE_PX) + 1), arc, half)
    distance, _ = KDTree(np.column_stack([points.real, points.imag])).query(pixels)
    whole = np.concatenate([half, -half[::-1].conj()])
    inside = points_in_poly(pixels, np.column_stack([whole.real, whole.imag]))
    depth = np.where(inside, distance, -distance).reshape(r.shape)[:, which]

    cover = ndtr(depth / PIXEL_BLUR) * ndtr(heights[rows, None] / PIXEL_BLUR)
    area = (half.real[1:] + half.real[:-1]) @ np.diff(half.imag)
    rim = scene.rim_width * math.sqrt(area / math.pi)
    core = ndtr((depth - rim) / math.hypot(PIXEL_BLUR, scene.rim_softness * rim))
    core *= scene.rim_width < 1
    behind = picture[np.ix_(rows, columns)]
    level = behind + scene.opacity * (1 - behind)
    level *= (1 - core) * (1 - scene.contrast) + core * scene.interior
    picture[np.ix_(rows, columns)] = behind + cover * (level - behind)
