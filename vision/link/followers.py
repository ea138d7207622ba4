"""A bubble that rests on its follower, and merges with it, has not got free of the site."""

from dataclasses import replace

import numpy as np

from ..outlines import BOTTOM, DIAMETER, X, Y
from ..preprocess.wall_view import WallView
from .tracks import Tracks, renumber

RESTING = 0.6  # of its diameter: a bubble whose base is higher has been caught up with in flight
SMALLEST_FOLLOWER = 0.4  # of that diameter: a smaller one does not draw it back to the wall
LEAST_FRAMES = 5  # for which both were seen: an outline that splits for less is one bubble's


def join_followers(tracks: Tracks, view: WallView) -> Tracks:
    """The tracks, in which such a merged bubble goes on as the follower, and the upper one ends."""
    track, shapes = tracks.track.copy(), view.shapes
    # The linker waits for a hidden bubble to show again, so a merge may lie within a track.
    begins = (np.diff(tracks.frame[tracks.order], prepend=0) > LEAST_FRAMES) | (
        np.diff(track[tracks.order], prepend=-1) != 0
    )
    runs = replace(tracks, track=(np.cumsum(begins) - 1)[np.argsort(tracks.order)])
    guests = np.flatnonzero(view.on_wall[runs.last] & (runs.host >= 0))
    for guest in guests[np.argsort(runs.last[guests])]:
        own, merged = runs.rows(guest), runs.host[guest]
        host = tracks.rows(tracks.track[merged])
        before = host[host < merged][-LEAST_FRAMES:]
        if min(len(own), len(before)) < LEAST_FRAMES or view.on_wall[before].any():
            continue
        upper, lower = shapes[before[0]], np.median(shapes[own[-LEAST_FRAMES:]], axis=0)
        under = abs(lower[X] - upper[X]) < upper[DIAMETER] / 2 and lower[Y] > upper[BOTTOM]
        rests = view.gap[before[-1]] < RESTING * upper[DIAMETER]
        if under and rests and lower[DIAMETER] > SMALLEST_FOLLOWER * upper[DIAMETER]:
            later = tracks.rows(tracks.track[own[-1]])
            track[later[later > own[-1]]] = track.max() + 1
            track[host[host >= merged]] = track[own[-1]]
    return replace(tracks, track=renumber(track))
