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
    guests = tracks.swallowed[view.on_wall[tracks.last[tracks.swallowed]]]
    for guest in guests[np.argsort(tracks.last[guests])]:
        own, host = tracks.rows(guest), tracks.rows(tracks.track[tracks.host[guest]])
        before = host[(host < tracks.host[guest])][-LEAST_FRAMES:]
        if min(len(own), len(before)) < LEAST_FRAMES or view.on_wall[before].any():
            continue
        upper, lower = shapes[before[0]], np.median(shapes[own[-LEAST_FRAMES:]], axis=0)
        under = abs(lower[X] - upper[X]) < upper[DIAMETER] / 2 and lower[Y] > upper[BOTTOM]
        rests = view.gap[before[-1]] < RESTING * upper[DIAMETER]
        if under and rests and lower[DIAMETER] > SMALLEST_FOLLOWER * upper[DIAMETER]:
            track[host[host >= tracks.host[guest]]] = track[own[-1]]
    return replace(tracks, track=renumber(track))
