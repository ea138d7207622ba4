"""The open steps for a bottom view. The later two paint the outline table, and read no frames."""

from dataclasses import dataclass

import cv2
import numpy as np
import pandas as pd
from scipy.ndimage import find_objects
from scipy.spatial import KDTree

from ..calibration import Region
from .events import Events, Frames
from .from_below import DryWall, find_bottom_events, heater_border, heater_in_view, survey_wall
from .request import Request
from .segment.dry_patches_shapes import diameters_px, label_patches

PLACE = ["x_px", "y_px"]


def patch_table(frames: Frames, request: Request) -> pd.DataFrame:
    """One row a dry patch a frame. ``outline`` and ``holes`` run through its outermost pixels."""
    wall, rows = survey_wall(frames, request), []
    border = heater_border(wall.heater)
    for index in range(len(frames)):
        patches = label_patches(wall(frames[index]))
        cut, sizes = set(patches.labels[border].tolist()), diameters_px(patches.areas)
        for k, box in enumerate(find_objects(patches.labels)):
            own = (patches.labels[box] == k + 1).view(np.uint8)
            corner = np.add(wall.corner, (box[1].start, box[0].start)).tolist()
            lines = cv2.findContours(own, cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE, offset=corner)[0]
            # The outer contour is the last one to be closed.
            *holes, outline = (line[:, 0].astype(float) for line in lines)
            x, y = patches.centres[k] + wall.corner
            rows.append((index, x, y, sizes[k], k + 1 in cut, 1.0, 1.0, outline, holes))
    types = {"frame": int, "x_px": float, "y_px": float, "diameter_px": float, "cut": bool}
    types |= {"confidence": float, "seen_share": float, "outline": object, "holes": object}
    table = pd.DataFrame(rows, columns=list(types)).astype(types)
    roi = (*wall.corner.tolist(), *wall.heater.shape[::-1])
    table.attrs = {"view": "bottom", "frames": len(frames), "roi": roi, "segmenter": wall.name}
    return table


def link_patches(table: pd.DataFrame, frames: int, region: Region | None) -> pd.DataFrame:
    """The ``track`` and ``outcome`` of each row of a table that is in frame order."""
    events, track = _events(table, frames, region)
    assert events.tracks is not None
    outcome = np.append(events.tracks["outcome"].to_numpy(object), "fragment")[track]
    # The lesser outlines within one patch, which only a user's own table has.
    track[track < 0] = len(events.tracks) + np.arange((track < 0).sum())
    return pd.DataFrame({"track": track, "outcome": outcome})


def patch_departures(table: pd.DataFrame, frames: int, region: Region | None) -> pd.DataFrame:
    """The departures that a table in frame order shows, with its own track numbers."""
    events, track = _events(table, frames, region)
    found, own = events.departures, table["track"].groupby(track).first()
    return found.drop(columns="hidden_frame").assign(
        track=found["track"].map(own), site_x_px=found["x_px"], site_y_px=found["y_px"]
    )


@dataclass(frozen=True)
class _Painted:
    """The masks of a table in frame order. A row without an ``outline`` is a disc."""

    table: pd.DataFrame
    starts: np.ndarray
    shape: tuple[int, int]

    def __len__(self) -> int:
        return len(self.starts) - 1

    def __getitem__(self, index: int, /) -> np.ndarray:
        mask = np.zeros(self.shape, np.uint8)
        for row in self.table.iloc[self.starts[index] : self.starts[index + 1]].to_dict("records"):
            if "outline" in row:
                lines = [row["outline"], *row.get("holes", ())]
                cv2.fillPoly(mask, [np.rint(line).astype(np.int32) for line in lines], (1,))
            else:
                x, y, size = (round(16 * row[name]) for name in (*PLACE, "diameter_px"))
                cv2.circle(mask, (x, y), max(size // 2 - 8, 0), (1,), cv2.FILLED, shift=4)
        return mask


def _events(table: pd.DataFrame, frames: int, region: Region | None) -> tuple[Events, np.ndarray]:
    """The events, and for each row the track of the patch that it stands for, or -1."""
    reach = (table[PLACE].to_numpy(float) + table[["diameter_px"]].to_numpy(float)).max(
        0, initial=8
    )
    x, y, width, height = roi = table.attrs.get("roi") or (0, 0, *reach.astype(int).tolist())
    shape = (y + height, x + width)
    masks = _Painted(table, np.searchsorted(table["frame"], np.arange(frames + 1)), shape)
    wall = DryWall(*heater_in_view(shape, roi, region), np.zeros(shape, np.float32))
    events, track = find_bottom_events(masks, wall), np.full(len(table), -1)
    if len(events.bubbles):
        apart = np.array([2 * sum(shape), 1, 1])  # so that no row of another frame is the nearest
        rows, patches = (t[["frame", *PLACE]].to_numpy(float) for t in (table, events.bubbles))
        track[KDTree(rows * apart).query(patches * apart)[1]] = events.bubbles["track"]
    return events, track
