"""A top view from frames to events: survey, circles, tracks, sites, their histories, departures."""

import numpy as np
import pandas as pd

from ...calibration.region import Region
from ..events import ChunkRunner, Events, Frames, run_serially
from .births import find_births
from .circles import RADIUS
from .departures import find_departures
from .footage import View, sample_footage
from .linking import Sightings, Tracks, estimate_flow, link_circles
from .lives import trace_lives
from .survey import Survey, paint_discs, survey_footage

DEBUG = {}


def find_top_events(
    frames: Frames,
    run: ChunkRunner = run_serially,
    *,
    roi: tuple[int, int, int, int] | None = None,
    region: Region | None = None,
    masks: bool = False,
    background: np.ndarray | None = None,
) -> Events:
    """Find the bubbles, departures and sites of a top view. The arguments are as in `Settings`."""
    view, samples = sample_footage(frames, roi, masks)
    if masks:
        background = np.zeros(samples.shape[1:], np.float32)
    elif background is not None:
        background = view(background).astype(np.float32)
    survey = survey_footage(samples, background)
    shape = frames[0].shape
    heater = (region.mask(shape) if region else np.ones(shape, bool))[view.rows, view.columns]
    parts = run(outline_frames, frames, view, survey, heater)
    return conclude(frames, view, survey, heater, parts, region)


def conclude(frames, view, survey, heater, parts, region):
    circles, counts, coverage = map(np.concatenate, zip(*parts, strict=True))
    sightings = Sightings(circles, np.r_[0, np.cumsum(counts)])
    radius, binning = survey.radius, survey.finder.binning
    flow = estimate_flow(sightings, radius)
    tracks = Tracks.group(link_circles(sightings, flow, radius, binning))
    speed = float(np.hypot(*flow)) or tracks.usual_speed(sightings, radius)
    births = find_births(sightings, tracks, radius, binning, speed)
    lives = trace_lives(sightings, tracks, births, radius, binning, speed)
    names = [
        "frame",
        "track",
        "site",
        "x_px",
        "y_px",
        "diameter_px",
        "volume_px3",
        "birth_frame",
        "coalesced",
    ]
    left = pd.DataFrame(columns=names, dtype=float)
    sites = pd.DataFrame(columns=["site", "x_px", "y_px"], dtype=float)
    if len(lives.site):
        ends = find_departures(lives, sightings, tracks, births, binning)
        DEBUG.update(locals())
        left = ends[ends["departs"]].sort_values(["frame", "site"])
        left = left[left["grew"].groupby(left["site"]).transform("mean") > 0.3]
        places = births.places + view.origin
        if region:
            left = left[region.contains(*places[left["site"]].T)]
        used, site = np.unique(left["site"], return_inverse=True)
        diameter = survey.outer_rim.diameter(left["radius"].to_numpy())
        left = left.assign(
            site=site,
            track=tracks.of_row[lives.last[left.index]],
            diameter_px=diameter,
            volume_px3=np.pi / 6 * diameter**3,
            birth_frame=left["first"],
            coalesced=False,
            x_px=left["x_px"] + view.origin[0],
            y_px=left["y_px"] + view.origin[1],
        ).reset_index(drop=True)
        sites = pd.DataFrame(
            {"site": np.arange(len(used)), "x_px": places[used, 0], "y_px": places[used, 1]}
        )
    bubbles = pd.DataFrame(
        {
            "frame": sightings.frames(np.arange(len(circles))),
            "track": tracks.of_row,
            "x_px": circles[:, 0] + view.origin[0],
            "y_px": circles[:, 1] + view.origin[1],
            "diameter_px": survey.outer_rim.diameter(circles[:, RADIUS]),
            "attached": np.isin(np.arange(len(circles)), lives.rows),
            "cut": False,
        }
    )
    whole = frames[0].astype(np.float32)
    whole[view.rows, view.columns] = survey.finder.background
    return Events(
        bubbles,
        left,
        sites,
        coverage,
        whole,
        edge_error_px=survey.outer_rim.diameter_error(radius),
        region_area_px2=float(heater.sum()),
    )


def outline_frames(
    frames: Frames, start: int, stop: int, view: View, survey: Survey, heater: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The circles in a range of frames, how many each frame has, and its vapour coverage."""
    found, coverage = [np.empty((0, 5), np.float32)], []
    for index in range(start, stop):
        circles = survey.finder.find(view(frames[index]))[0]
        found.append(circles[np.argsort(circles[:, 1], kind="stable")])
        coverage.append(np.count_nonzero(paint_discs(heater.shape, circles) & heater))
    counts = np.array([len(each) for each in found[1:]], int)
    return np.concatenate(found), counts, np.array(coverage) / heater.sum()
