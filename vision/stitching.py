"""Join the tracks and departures of a recording's stretches at the seams.

Two neighbours have both followed the frames around their seam. A track goes on in the one that has
the same last outline before the seam, and it departs once, whichever of them saw that.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from .departures.outcomes import Departures, once_each
from .link.tracks import Tracks
from .sites import cluster_sites
from .stretches import Stretch

SAME_OUTLINE_PX = 1.5  # a second look places a ring a little otherwise in each stretch
LEAST_WEIGHT = 1e-6  # of a stretch in a mean, so that there is one even where nothing departs


@dataclass(frozen=True)
class Piece:
    """What one stretch adds. Frames are the recording's, and tracks are numbered as it found them.

    ``older`` marks the departing bubbles that may have been born before its margin. ``lives`` has
    the first and last of its own frames for each track, or -1. ``entering`` and ``leaving`` have
    the tracks' last outlines before its two seams: track, frame, x, y and radius.
    """

    stretch: Stretch
    found: Departures
    older: np.ndarray
    lives: np.ndarray
    entering: np.ndarray
    leaving: np.ndarray

    @classmethod
    def cut(cls, stretch: Stretch, seen: Stretch, tracks: Tracks, found: Departures) -> "Piece":
        """From what was found in the frames ``seen``, which were counted from 0."""
        frame = tracks.frame + seen.start
        own = slice(*np.searchsorted(frame, stretch[:2]))
        lives = np.full((2, len(found.outcome)), -1, np.int32)
        lives[0, tracks.track[own][::-1]] = frame[own][::-1]
        lives[1, tracks.track[own]] = frame[own]

        table = found.table
        track, left = table["track"].to_numpy(), table["frame"].to_numpy() + seen.start
        began = frame[tracks.first[track]]
        table = table.assign(frame=left, birth_frame=table["birth_frame"] + seen.start)
        older = table["birth_frame"].isna().to_numpy() & (began - seen.start < left - began)
        older &= seen.start > 0
        # Two stretches may time a departure a little differently, so their claims overlap.
        later = left >= (stretch.stop + stretch.widened().stop) // 2
        taken = ~later & (lives[0, track] >= 0) & (np.maximum(left, began) >= stretch.start)
        outcome = found.outcome.copy()
        outcome[track[~taken]] = np.where(later[~taken], "still_there", "passing")
        if seen.start:
            outcome[outcome == "free_at_start"] = "passing"
        merges = found.merges.assign(frame=found.merges["frame"] + seen.start)

        def last_before(seam: int) -> np.ndarray:
            rows = np.arange(*np.searchsorted(frame, Stretch(seam, seam, seam).widened()[:2]))
            rows = rows[::-1][np.unique(tracks.track[rows[::-1]], return_index=True)[1]]
            return np.column_stack([tracks.track[rows], frame[rows], tracks.circles[rows]])

        found = replace(
            found,
            table=table[taken].reset_index(drop=True),
            origins=found.origins[taken],
            outcome=outcome,
            attached=np.empty(0, bool),
            merges=merges[merges["frame"].between(stretch.start, stretch.stop - 1)],
        )
        leaving = last_before(stretch.stop if stretch.stop < stretch.frames else 0)
        return cls(stretch, found, older[taken], lives, last_before(stretch.start), leaving)


@dataclass(frozen=True)
class Stitched:
    """A whole recording's departures, with no ``attached``, and its tracks as in `Events`.

    ``numbers`` gives, for each piece, the recording's number of each of its tracks.
    """

    found: Departures
    tracks: pd.DataFrame
    numbers: list[np.ndarray]


def stitch(pieces: list[Piece]) -> Stitched:
    """Join successive pieces. One alone stays as it is."""
    numbers = _number_tracks(pieces)
    count = max(int(each.max(initial=-1)) for each in numbers) + 1
    first, last = np.full((2, count), -1, np.int32)
    outcome = np.full(count, "still_there", object)
    for piece, number in zip(pieces, numbers, strict=True):
        own = piece.lives[0] >= 0
        track = number[own]
        first[track] = np.where(first[track] < 0, piece.lives[0, own], first[track])
        last[track] = piece.lives[1, own]
        # The earlier stretch has seen more of where it came from.
        still = outcome[track] == "still_there"
        outcome[track[still]] = piece.found.outcome[own][still]
    outcome[(outcome == "still_there") & (last < pieces[-1].stretch.start)] = "lost"
    found = pieces[0].found if len(pieces) == 1 else _departures(pieces, numbers, outcome, first)
    tracks = {
        "track": np.arange(count),
        "first_frame": first,
        "last_frame": last,
        "outcome": pd.Series(outcome, dtype=str),
    }
    return Stitched(found, pd.DataFrame(tracks), numbers)


def _number_tracks(pieces: list[Piece]) -> list[np.ndarray]:
    numbers: list[np.ndarray] = []
    count, leaving = 0, np.empty((0, 5))
    frames_apart = 1, 2 * SAME_OUTLINE_PX, 1, 1, 1
    for piece in pieces:
        number = np.full(piece.lives.shape[1], -1, np.int32)
        if len(leaving) and len(piece.entering):
            old, new = ((each * frames_apart)[:, 1:] for each in (leaving, piece.entering))
            apart, nearest = KDTree(old).query(new)
            mutual = KDTree(new).query(old)[1][nearest] == np.arange(len(new))
            same = mutual & (apart < SAME_OUTLINE_PX)
            before = leaving[nearest[same], 0].astype(int)
            number[piece.entering[same, 0].astype(int)] = numbers[-1][before]
        fresh = np.flatnonzero((number < 0) & (piece.lives[0] >= 0))
        number[fresh] = count + np.arange(len(fresh))
        count, leaving = count + len(fresh), piece.leaving
        numbers.append(number)
    return numbers


def _departures(
    pieces: list[Piece], numbers: list[np.ndarray], outcome: np.ndarray, first: np.ndarray
) -> Departures:
    every = [piece.found for piece in pieces]
    tables, merges = [], []
    for piece, number in zip(pieces, numbers, strict=True):
        found = piece.found
        origin, x, y = found.origins.T
        track = number[found.table["track"]].astype(int)
        # The best guess at such a birth is the first sighting by any stretch.
        born = found.table["birth_frame"].mask(piece.older & (first[track] > 0), first[track])
        own = {"track": track, "birth_frame": born, "origin": origin}
        tables.append(found.table.assign(**own, site_x=x, site_y=y))
        guest, host = (number[found.merges[name]] for name in ("track", "into"))
        guest = guest.astype(int)
        merges.append(found.merges.assign(track=guest, into=host)[(guest >= 0) & (host >= 0)])
    table = pd.concat(tables, ignore_index=True).drop_duplicates("track")

    spacing = max(found.spacing for found in every)
    table["site"] = cluster_sites(table["origin"], np.zeros(len(table)), radius=spacing)[0]
    places = table.groupby("site", as_index=False)[["site_x", "site_y"]].median()
    table = once_each(table, outcome)
    origins = np.column_stack([table.pop(name) for name in ("origin", "site_x", "site_y")])
    errors, counts = zip(*((each.size_error_px, len(each.table)) for each in every), strict=True)
    return Departures(
        table,
        places.rename(columns={"site_x": "x_px", "site_y": "y_px"}),
        outcome,
        np.empty(0, bool),
        pd.concat(merges, ignore_index=True),
        origins,
        spacing,
        _pooled_checks(every),
        size_error_px=float(np.average(errors, weights=np.add(counts, LEAST_WEIGHT))),
    )


def _pooled_checks(every: list[Departures]) -> dict[str, float]:
    """A stretch in which bubbles are lost counts too, even if it has found no departure."""
    checks = pd.DataFrame([each.checks for each in every])
    weights = [[each.weights.get(name, len(each.table)) for name in checks] for each in every]
    known = checks.notna() * (np.array(weights) + LEAST_WEIGHT)
    return {str(name): float(v) for name, v in ((checks * known).sum() / known.sum()).items()}
