"""Score `find_bubbles` on labelled photographs and on rendered frames.

    python benchmarks/stills.py ../shared/footage/gas-bubbles --draw outlines

The folder holds NAME.png beside NAME.labelme.json. A found and a true outline are a pair when they
share half of their union; each is in at most one pair. Precision is over the found bubbles of 10 px
and more, and recall over the true ones; the partner may be smaller. The diameter error is over the
pairs whose true bubble has 10 px or more: its median (bias) and the median of its size (typical
error). Rendered bubbles that are cut count neither way.
"""

import argparse
import json
import time
from pathlib import Path

import cv2
import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from boilscope.vision.render import Rendering, outline, read_scene, render, shipped_scenes
from boilscope.vision.still import find_bubbles

LEAST_DIAMETER_PX = 10
LARGE_DIAMETER_PX = 30
LEAST_OVERLAP = 0.5
FRAME = 40  # of each rendering
GRID = 128  # overlaps are counted on a grid of this many cells across

Outlines = list[np.ndarray]


def read_labels(path: Path) -> Outlines:
    """LabelMe's circles and polygons, with the origin moved from a pixel's corner to its centre."""
    outlines = []
    for shape in json.loads(path.read_text(encoding="utf-8"))["shapes"]:
        points = np.array(shape["points"], float)
        if shape["shape_type"] == "circle":
            turn = np.linspace(0, 2 * np.pi, 120, endpoint=False)
            radius = np.linalg.norm(points[1] - points[0])
            points = points[0] + radius * np.column_stack([np.cos(turn), np.sin(turn)])
        outlines.append(points - 0.5)
    return outlines


def true_outlines(rendering: Rendering, frame: int) -> Outlines:
    return [np.column_stack([rim.real, rim.imag]) for rim in outline.trace(rendering._poses(frame))]


def diameter(points: np.ndarray | None) -> float:
    if points is None:
        return np.nan
    return 2 * np.sqrt(cv2.contourArea(points.astype(np.float32)) / np.pi)


def overlap(one: np.ndarray, other: np.ndarray) -> float:
    """The intersection of two polygons over their union."""
    both = np.concatenate([one, other])
    masks = np.zeros((2, GRID, GRID), np.uint8)
    for mask, points in zip(masks, (one, other), strict=True):
        cells = (points - both.min(axis=0)) / np.ptp(both, axis=0) * (GRID - 1)
        cv2.fillPoly(mask, [np.rint(cells).astype(np.int32)], 1)
    return masks.all(axis=0).sum() / masks.any(axis=0).sum()


def pair_up(true: Outlines, found: Outlines) -> pd.DataFrame:
    """Each pair's diameters ``true`` and ``found``, and an ``outline``. No partner gives NaN."""
    overlaps = np.zeros((len(true), len(found)))
    middles = np.array([points.mean(axis=0) for points in found]).reshape(-1, 2)
    for i, points in enumerate(true):
        within = (middles > points.min(axis=0)) & (middles < points.max(axis=0))
        for j in np.flatnonzero(within.all(axis=1)):
            overlaps[i, j] = overlap(points, found[j])
    overlaps[overlaps < LEAST_OVERLAP] = 0
    best = zip(*linear_sum_assignment(overlaps, maximize=True), strict=True)
    pairs = {i: j for i, j in best if overlaps[i, j]}
    rows = [(points, found[pairs[i]] if i in pairs else None) for i, points in enumerate(true)]
    rows += [(None, points) for j, points in enumerate(found) if j not in pairs.values()]
    return pd.DataFrame(
        [(diameter(one), diameter(other), other if one is None else one) for one, other in rows],
        columns=["true", "found", "outline"],
    ).astype({"true": float, "found": float})


def table_row(name: str, pairs: pd.DataFrame, least: float = LEAST_DIAMETER_PX) -> str:
    true, found = pairs[pairs["true"] >= least], pairs[pairs["found"] >= least]
    error = 100 * (true["found"] / true["true"] - 1).dropna()
    return (
        f"| {name} | {len(true)} | {len(found)} | {found['true'].notna().mean():.2f} "
        f"| {true['found'].notna().mean():.2f} | {error.median():+.1f} "
        f"| {error.abs().median():.1f} |"
    )


def draw(picture: np.ndarray, true: Outlines, found: Outlines, path: Path) -> None:
    """Save the picture at twice its size, with true outlines in green and found ones in red."""
    grey = cv2.resize(
        cv2.normalize(picture, None, 0, 255, cv2.NORM_MINMAX, cv2.CV_8U), None, None, 2, 2
    )
    canvas = cv2.cvtColor(grey, cv2.COLOR_GRAY2BGR)
    for outlines, colour in ((true, (0, 200, 0)), (found, (60, 60, 255))):
        sixteenths = [np.rint(16 * (2 * points + 0.5)).astype(np.int32) for points in outlines]
        cv2.polylines(canvas, sixteenths, True, colour, 1, cv2.LINE_AA, 4)
    path.parent.mkdir(parents=True, exist_ok=True)
    cv2.imwrite(str(path), canvas)


def score_photographs(folder: Path, drawings: Path | None) -> None:
    results = {}
    started = time.process_time()
    for labels in sorted(folder.glob("*.labelme.json")):
        name = labels.name.removesuffix(".labelme.json")
        picture = cv2.imread(str(folder / f"{name}.png"), cv2.IMREAD_ANYDEPTH)
        true, found = read_labels(labels), list(find_bubbles(picture)["outline"])
        results[name] = pair_up(true, found)
        print(table_row(name, results[name]))
        if drawings:
            draw(picture, true, found, drawings / f"{name}.png")
    if not results:
        raise SystemExit(f"{folder} holds no NAME.labelme.json.")
    pooled = pd.concat(results.values())
    print(table_row("all", pooled))
    print(table_row(f"all, {LARGE_DIAMETER_PX} px and more", pooled, LARGE_DIAMETER_PX))
    print(f"\n{(time.process_time() - started) / len(results):.1f} s of CPU a picture")


def score_renderings(seeds: range, drawings: Path | None, *, bare: bool) -> None:
    for name in shipped_scenes():
        results = []
        for seed in seeds:
            scene = read_scene(name).vary(seed=seed)
            rendering = render(scene)
            picture, true = rendering[FRAME], true_outlines(rendering, FRAME)
            background = render(scene.vary(sites=0, site_positions_px=None))[0] if bare else None
            found = list(find_bubbles(picture, background)["outline"])
            pairs, corner = pair_up(true, found), np.array(picture.shape[::-1]) - 1
            whole = [((each >= 0) & (each <= corner)).all() for each in pairs["outline"]]
            results.append(pairs.loc[whole])
        print(table_row(name, pd.concat(results)))
        if drawings:
            draw(picture, true, found, drawings / f"{name}.png")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path, nargs="?", help="leave it out for rendered frames")
    parser.add_argument("--seed", type=int, default=0, help="the first to render (default: 0)")
    parser.add_argument("--count", type=int, default=5, help="frames of each scene (default: 5)")
    parser.add_argument("--background", action="store_true", help="give it the bare scene too")
    parser.add_argument("--draw", type=Path, help="a folder for pictures of the outlines")
    args = parser.parse_args()
    print("| picture | true | found | precision | recall | diameter bias, % | typical error, % |")
    print("| --- " * 7 + "|")
    if args.folder:
        score_photographs(args.folder, args.draw)
    else:
        seeds = range(args.seed, args.seed + args.count)
        score_renderings(seeds, args.draw, bare=args.background)


if __name__ == "__main__":
    main()
