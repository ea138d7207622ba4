"""The script that a lab would write with scikit-image and trackpy, to compare boilscope with.

    python benchmarks/plain_script.py clip.tif --fps 2000 --diameter-px 28 --wall-row 135.5

It corrects flicker, subtracts a background, thresholds, fills holes, links by distance and groups
the departures into sites. It is told what its author would read off the screen: the wall, the
bubbles' size and their top speed. It uses none of boilscope.
"""

import argparse
import json
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import tifffile
import trackpy
from scipy import ndimage
from scipy.cluster.hierarchy import fclusterdata
from skimage import filters, io, measure

SAMPLE_FRAMES = 60  # for the background and the threshold
BARE_PERCENTILE = 90  # backlit bubbles are dark, and sit on a site for more than half of the time
CLEARANCE_PX = 2.0  # a gap to the wall that blur does not close
SET_OFF_DIAMETERS = 0.12  # a slide that the centroid's jitter does not explain
COLUMNS = ["frame", "x_px", "y_px", "diameter_px"]

trackpy.quiet()


def find_departures(
    frames: Sequence[np.ndarray],
    *,
    diameter_px: float,
    speed_px: float,
    height: np.ndarray | None,
    masks: bool = False,
) -> pd.DataFrame:
    """Departures with their sites. ``height`` is each pixel's above the wall; None from the top."""
    blobs = _find_blobs(frames, diameter_px, height, masks)
    if blobs.empty:
        return pd.DataFrame(columns=[*COLUMNS, "site"])
    reach = max(1.5 * speed_px, 0.3 * diameter_px)
    tracks = trackpy.link(
        blobs, reach, ["x_px", "y_px"], memory=1, adaptive_stop=reach / 50, adaptive_step=0.8
    )
    rows = []
    for _, track in tracks.groupby("particle"):
        x, y = track["x_px"].to_numpy(), track["y_px"].to_numpy()
        if height is None:
            free = np.hypot(x - x[0], y - y[0]) > max(SET_OFF_DIAMETERS * diameter_px, 1)
            # A bubble that comes into view already sliding does not first stay put and grow.
            size = track["diameter_px"].to_numpy()
            at = int(free.argmax()) if free.any() else int(size.argmax())
            departs = (
                at >= 2 and size[at] > 1.1 * size[0] and track["frame"].iloc[at] < len(frames) - 1
            )
        else:
            free = track["gap_px"].to_numpy() > CLEARANCE_PX
            at = int(free.argmax())
            # A track that starts just above the wall has lost its earlier part to a newborn.
            near = track["gap_px"].iloc[0] < 0.5 * diameter_px + speed_px
            departs = free.any() and near and track["frame"].iloc[at] > 0
        if departs and track["diameter_px"].iloc[at] > 0.5 * diameter_px:
            rows.append([*track[COLUMNS].iloc[at], x[0], y[0]])
    table = pd.DataFrame(rows, columns=[*COLUMNS, "site_x", "site_y"]).sort_values("frame")
    places = table[["site_x", "site_y"] if height is None else ["x_px", "y_px"]].to_numpy()
    table["site"] = (
        fclusterdata(places, 0.7 * diameter_px, "distance", method="average")
        if len(rows) > 1
        else 1
    )
    return table[[*COLUMNS, "site"]].reset_index(drop=True)


def summarise(departures: pd.DataFrame, fps: float) -> dict[str, float]:
    """Mean diameter, mean site frequency and the number of sites with two departures or more."""
    frames = departures.astype(float).groupby("site")["frame"]
    span = frames.max() - frames.min()
    frequencies = (fps * (frames.size() - 1) / span)[span > 0]
    return {
        "departures": len(departures),
        "diameter_px": float(departures["diameter_px"].astype(float).mean()),
        "frequency_hz": float(frequencies.mean()),
        "active_sites": len(frequencies),
    }


def _find_blobs(
    frames: Sequence[np.ndarray], diameter_px: float, height: np.ndarray | None, masks: bool
) -> pd.DataFrame:
    def levelled(frame: np.ndarray) -> np.ndarray:
        smooth = filters.gaussian(frame.astype(np.float32), 0.8)
        return smooth / max(float(np.median(smooth[::4, ::4])), 1e-6)

    def change(frame: np.ndarray) -> np.ndarray:
        return abs(levelled(frame) - background)

    if not masks:
        picks = np.unique(np.linspace(0, len(frames) - 1, SAMPLE_FRAMES).astype(int))
        sample = np.array([levelled(frames[i]) for i in picks])
        background = np.percentile(sample, 50 if height is None else BARE_PERCENTILE, axis=0)
        changes = abs(sample - background)
        # Otsu's threshold falls into the noise when bubbles are few.
        threshold = max(filters.threshold_otsu(changes), 4 * np.median(changes))

    rows = []
    for number in range(len(frames)):
        mask = frames[number] > 0 if masks else change(frames[number]) > threshold
        if height is None:
            mask = ndimage.binary_fill_holes(ndimage.binary_closing(mask))
        else:
            # The wall closes the rims that are open at the base.
            mask = ndimage.binary_fill_holes(mask | (height <= 0)) & (height > 0)
        for blob in measure.regionprops(measure.label(mask)):
            if blob.equivalent_diameter_area > max(0.25 * diameter_px, 3):
                gap = 0 if height is None else height[blob.slice][blob.image].min()
                rows.append((number, *blob.centroid[::-1], blob.equivalent_diameter_area, gap))
    return pd.DataFrame(rows, columns=[*COLUMNS, "gap_px"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("path", type=Path, help="a TIFF stack, or a folder of grey frames")
    parser.add_argument("--fps", type=float, required=True)
    parser.add_argument("--diameter-px", type=float, required=True, help="a typical bubble")
    parser.add_argument("--speed-px", type=float, default=0, help="the longest step in a frame")
    parser.add_argument("--wall-row", type=float, help="leave it out for a top view")
    parser.add_argument("--masks", action="store_true", help="the frames are masks")
    parser.add_argument("--out", type=Path, help="CSV file for the departures")
    args = parser.parse_args()
    if args.path.is_dir():
        frames = io.ImageCollection([str(path) for path in sorted(args.path.iterdir())])
    else:
        frames = tifffile.imread(args.path)
    rows = np.indices(frames[0].shape)[0]
    departures = find_departures(
        frames,
        diameter_px=args.diameter_px,
        speed_px=args.speed_px,
        height=None if args.wall_row is None else args.wall_row - rows,
        masks=args.masks,
    )
    if args.out:
        departures.to_csv(args.out, index=False)
    print(json.dumps(summarise(departures, args.fps)))


if __name__ == "__main__":
    main()
