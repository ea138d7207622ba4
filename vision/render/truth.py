"""What an ideal analysis of a rendering would report."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from . import outline
from .camera import Camera
from .footprints import Footprints
from .motion import Motion
from .scene import Scene

MIN_DEPARTURES = 2  # from a site that counts as active


@dataclass(frozen=True, eq=False)
class Truth:
    """The departures and sites of a rendering. What is undefined is NaN.

    Attributes
    ----------
    departures
        One row a departure, by frame: ``frame`` (the first in which the bubble is free), ``site``,
        ``x_px``, ``y_px``, ``diameter_px`` and ``volume_px3`` as drawn in that frame,
        ``birth_frame`` (the first in which it is drawn; negative if before the clip),
        ``coalesced`` (it took in a neighbour while on the wall), ``cut`` (by the picture's edge)
        and ``label`` (its value in the label images).
    just_before
        The same for the departures just before the clip, whose bubbles are still near their sites.
    sites
        ``site``, ``x_px``, ``y_px``, ``departures``, ``active``, ``frequency_hz``, ``diameter_m``.
    frames
        Length of the clip.
    cycle_frames
        Median time between departures at one site.
    departure_diameter_m
        Mean over the departures that are not cut.
    departure_frequency_hz
        Mean over the active sites of 1 / the mean time between departures.
    active_sites, site_density_per_m2
        Sites with two departures or more, and their number over the heater's area.
    footprint_diameter_m, vapour_coverage, contact_line_density_per_m
        From below: the mean of the departures' ``footprint_px``, which is each patch's greatest
        diameter, and the means over the frames of the dry share and of the contact line per area.
    """

    departures: pd.DataFrame
    just_before: pd.DataFrame
    sites: pd.DataFrame
    frames: int
    cycle_frames: float
    departure_diameter_m: float
    departure_frequency_hz: float
    active_sites: int
    site_density_per_m2: float
    footprint_diameter_m: float = np.nan
    vapour_coverage: float = np.nan
    contact_line_density_per_m: float = np.nan


def tell_truth(motion: Motion, camera: Camera) -> Truth:
    """Read the truth off the poses that are drawn."""
    scene = motion.scene
    departures = _departures(motion, camera, 1, scene.frames)
    just_before = _departures(motion, camera, -scene.cycle_frames, 1)
    return _summed_up(scene, motion.sites, departures, just_before)


def tell_footprints(footprints: Footprints, camera: Camera) -> Truth:
    """The truth from below, where a bubble has left when its site is wet again."""
    scene, lives = footprints.scene, footprints.lives
    site = np.array([life.site for life in lives], int)
    gone = np.ceil(footprints.end).astype(int)
    centre = footprints.sites[site] + camera.shake(gone)
    table = pd.DataFrame(
        {
            "frame": gone,
            "site": site,
            "x_px": centre.real,
            "y_px": centre.imag,
            "diameter_px": np.nan,
            "volume_px3": np.nan,
            "birth_frame": np.floor(footprints.birth).astype(int) + 1,
            "coalesced": False,
            "cut": False,
            "label": np.arange(len(lives)) + 1,
            "footprint_px": np.array([2 * max(life.radii_px) for life in lives], float),
        }
    )[np.array([life.fate == "departs" for life in lives], bool)]
    departures, just_before = (
        table[table["frame"].between(first, last)].sort_values(["frame", "site"], ignore_index=True)
        for first, last in ((1, scene.frames - 1), (-scene.cycle_frames, 0))
    )
    share, line = np.mean(
        [footprints.dry_share_and_line(i, complex(camera.shake(i))) for i in range(scene.frames)],
        axis=0,
    )
    return replace(
        _summed_up(scene, footprints.sites, departures, just_before),
        footprint_diameter_m=float(departures["footprint_px"].mean() * scene.scale_m_per_px),
        vapour_coverage=float(share),
        contact_line_density_per_m=float(line / scene.scale_m_per_px),
    )


def _summed_up(
    scene: Scene, places: np.ndarray, departures: pd.DataFrame, just_before: pd.DataFrame
) -> Truth:
    numbers = np.arange(len(places))
    frames = departures.groupby("site")["frame"]
    counts = frames.size().reindex(numbers, fill_value=0)
    span = (frames.max() - frames.min()).reindex(numbers)
    whole = departures[~departures["cut"]]
    sites = pd.DataFrame(
        {
            "site": numbers,
            "x_px": places.real,
            "y_px": places.imag,
            "departures": counts,
            "active": counts >= MIN_DEPARTURES,
            "frequency_hz": scene.fps * (counts - 1) / span.where(span > 0),
            "diameter_m": whole.groupby("site")["diameter_px"].mean() * scene.scale_m_per_px,
        },
        index=numbers,
    )
    area = scene.heater_area_m2 or np.nan
    if scene.view != "side":
        heater = np.ones(scene.shape) if scene.heater is None else scene.heater.mask(scene.shape)
        area = heater.sum() * scene.scale_m_per_px**2 or np.nan
    intervals = frames.diff().dropna()
    return Truth(
        departures=departures,
        just_before=just_before,
        sites=sites,
        frames=scene.frames,
        cycle_frames=float(intervals.median()) if len(intervals) else scene.cycle_frames,
        departure_diameter_m=float(whole["diameter_px"].mean() * scene.scale_m_per_px),
        departure_frequency_hz=float(sites["frequency_hz"].mean()),
        active_sites=int(sites["active"].sum()),
        site_density_per_m2=float(sites["active"].sum() / area),
    )


def _departures(motion: Motion, camera: Camera, start: float, stop: float) -> pd.DataFrame:
    scene = motion.scene
    # At its end_frame exactly, a bubble still touches its site.
    free = np.floor(motion.end).astype(int) + 1
    lives = np.flatnonzero(motion.departs & (free >= start) & (free < stop))
    poses = motion.poses(lives, free[lives].astype(float))
    poses["origin"] += camera.shake(free[lives])
    centre, rim = outline.centroid(poses), outline.trace(poses)
    inside = (abs(rim.real - (scene.width_px - 1) / 2) <= scene.width_px / 2) & (
        abs(rim.imag - (scene.height_px - 1) / 2) <= scene.height_px / 2
    )
    table = pd.DataFrame(
        {
            "frame": free[lives],
            "site": motion.site[lives],
            "x_px": centre.real,
            "y_px": centre.imag,
            "diameter_px": outline.diameter(poses),
            "volume_px3": outline.volume(poses),
            "birth_frame": np.floor(motion.birth[lives]).astype(int) + 1,
            "coalesced": motion.coalesced[lives],
            "cut": ~inside.all(axis=1),
            "label": poses["label"],
        }
    )
    seen = inside.any(axis=1) & (table["diameter_px"] > 0)
    return table[seen].sort_values(["frame", "site"], ignore_index=True)
