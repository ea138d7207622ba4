"""The tables of a top view, in the coordinates of the whole, shaken frames."""

import numpy as np
import pandas as pd

from .circles import RADIUS
from .linking import Tracks
from .lives import Lives
from .outer_rim import OuterRim
from .paths import onward_rows

DEPARTURE_COLUMNS = {
    "frame": int,
    "track": int,
    "site": int,
    "x_px": float,
    "y_px": float,
    "diameter_px": float,
    "volume_px3": float,
    "birth_frame": float,
    "coalesced": bool,
    "sliding_speed_px": float,
}
# A circle away from the sites that is seen in fewer frames is chance.
_FEWEST_SIGHTINGS = 3


def list_departures(
    fates: pd.DataFrame, rim: OuterRim, shape: tuple[int, ...], offsets: np.ndarray
) -> pd.DataFrame:
    """The lives that depart, by frame; each is the track of its own number.

    `offsets` leads from the analysed picture, of this `shape`, to each whole frame.
    """
    left = fates[fates["departs"]]
    diameter = rim.diameter(left["radius"].to_numpy(float))
    table = left.assign(track=left.index, diameter_px=diameter)
    table["birth_frame"] = _birth_frames(left, diameter, rim)
    table["diameter_px"] = table["diameter_px"].mask(_is_cut(table, shape))
    table["volume_px3"] = np.pi / 6 * table["diameter_px"] ** 3
    table[["x_px", "y_px"]] += offsets[table["frame"]]
    table = table[list(DEPARTURE_COLUMNS)].astype(DEPARTURE_COLUMNS)
    return table.sort_values(["frame", "site"], ignore_index=True)


def _birth_frames(left: pd.DataFrame, diameter: np.ndarray, rim: OuterRim) -> pd.Series:
    """A newborn bubble is too small to see, so its area is followed back to zero in a line."""
    share = np.square(rim.diameter(left["first_radius"].to_numpy(float)) / diameter)
    unseen = (left["frame"] - left["first"]) * share / (1 - share.clip(max=0.9))
    birth = np.minimum(np.ceil(left["first"] - unseen), left["first"])
    # Further back than it was watched for, that would be a guess.
    return birth.where((share < 0.6) & (birth > 0))


def list_merges(fates: pd.DataFrame) -> pd.DataFrame:
    """The lives that went into a neighbour, by frame."""
    merges = fates.loc[fates["into"] >= 0, ["frame", "into"]].reset_index(names="track")
    return merges[["frame", "track", "into"]].sort_values(["frame", "track"], ignore_index=True)


def list_bubbles(
    tracks: Tracks,
    histories: tuple[Lives, pd.DataFrame] | None,
    rim: OuterRim,
    shape: tuple[int, ...],
    offsets: np.ndarray,
) -> pd.DataFrame:
    """Every sighting, and the rings that stood in for missing ones, on tracks that follow lives."""
    circles = tracks.sightings.circles[:, :3]
    frame = tracks.sightings.frames(np.arange(len(circles), dtype=np.int32))
    track, attached = tracks.of_row.copy(), np.zeros(len(circles), bool)
    kept = (np.diff(tracks.starts) >= _FEWEST_SIGHTINGS)[track]
    if histories is not None:
        lives, fates = histories
        real = fates["at_site"].to_numpy()
        track += len(fates)
        life, rows = onward_rows(lives, tracks, len(tracks.sightings))
        track[rows[real[life]]], kept[rows[real[life]]] = life[real[life]], True
        clues, life = lives.clues.take(real[lives.of_clue]), lives.of_clue[real[lives.of_clue]]
        free = np.where(fates["ended"] & ~fates["collapsed"], fates["frame"], len(offsets))
        kept[clues.rows[clues.rows >= 0]] = False
        circles, frame = np.r_[circles, clues.circles[:, :3]], np.r_[frame, clues.frames]
        track, attached = np.r_[track, life], np.r_[attached, clues.frames < free[life]]
        kept = np.r_[kept, np.ones(len(life), bool)]
    rows = np.flatnonzero(kept)
    rows = rows[np.argsort(frame[rows], kind="stable")]
    columns = {
        "frame": frame[rows],
        "track": track[rows],
        "x_px": circles[rows, 0],
        "y_px": circles[rows, 1],
        "diameter_px": rim.diameter(circles[rows, RADIUS]),
        "attached": attached[rows],
    }
    table = pd.DataFrame(columns, copy=False)
    table["cut"] = _is_cut(table, shape)
    for axis, name in enumerate(("x_px", "y_px")):
        table[name] += offsets[:, axis].astype(np.float32)[table["frame"]]
    return table


def _is_cut(table: pd.DataFrame, shape: tuple[int, ...]) -> pd.Series:
    x, y, reach = table["x_px"], table["y_px"], table["diameter_px"] / 2 - 0.5
    return (x < reach) | (y < reach) | (x > shape[1] - 1 - reach) | (y > shape[0] - 1 - reach)
