"""Score `find_bubbles` on labelled photographs and on rendered frames.

    python benchmarks/stills.py ../shared/footage/gas-bubbles --draw outlines

The folder holds pictures with labels, as `boilscope train` reads them, or the electrode pictures
in `black_bg/` and `black_bubbles/`. A found and a true outline are a pair when they share half of
their union; each is in at most one pair. Precision is over the found bubbles of 10 px and more, and
recall over the true ones; the partner may be smaller. The diameter error is over the pairs whose
true bubble has 10 px or more: its median (bias) and the median of its size (typical error).
Rendered bubbles that are cut count neither way.
"""

import argparse
import re
import time
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np
import pandas as pd
from scipy import ndimage
from skimage.morphology import h_maxima
from skimage.segmentation import watershed

from boilscope.vision.render import outline, read_scene, render, shipped_scenes
from boilscope.vision.segment.given import polygons_of
from boilscope.vision.stills import find_bubbles
from boilscope.vision.training.labels import Labelled, read_labelled
from boilscope.vision.training.score import lying_in, pair_up, score

SIZES_PX = (10, 30)
FRAME = 40  # of each rendering
# The only parts of these gas-bubble pictures that are labelled, by their README.
LABELLED_PARTS = {"dense.png": np.s_[:640, :640], "dark.png": np.s_[384:, :640]}
NECK_DEPTH = 0.15  # in the root of the distance to the liquid, at which touching labels are parted


def read_electrodes(folder: Path) -> Iterator[Labelled]:
    """One file holds each picture's bubbles and another the rest. The two `anl` show nothing."""
    for path in sorted((folder / "black_bg").glob("*.png")):
        if not path.name.startswith("anl"):
            bubbles, rest = (
                cv2.imread(str(p), 0) for p in (path, folder / "black_bubbles" / path.name)
            )
            mask = ndimage.binary_fill_holes(bubbles > 0) & (rest == 0)
            depth = cv2.distanceTransform(mask.astype(np.uint8), cv2.DIST_L2, cv2.DIST_MASK_PRECISE)
            depth = np.sqrt(cv2.GaussianBlur(depth, (0, 0), 1))
            peaks = ndimage.label(h_maxima(depth, NECK_DEPTH), np.ones((3, 3)))[0]
            polygons = polygons_of(watershed(-depth, peaks, mask=mask), mask.shape)
            yield Labelled(path.name, np.maximum(bubbles, rest), bubbles=polygons)


def table_row(name: str, parts: list[pd.DataFrame]) -> str:
    every, large = (score(pd.concat(parts), least) for least in SIZES_PX)
    return (
        f"| {name} | {every.true} | {every.precision:.2f} | {every.recall:.2f} | {every.f1:.2f} "
        f"| {large.f1:.2f} | {100 * every.bias:+.1f} | {100 * every.typical_error:.1f} |"
    )


def draw(picture: np.ndarray, true: list, found: list, path: Path) -> None:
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


def score_photographs(folder: Path, segmenter: str, drawings: Path | None) -> None:
    """Pictures whose names differ only in a last number share a row."""
    results, seconds, pixels = defaultdict(list), 0.0, 0
    for each in (read_electrodes if (folder / "black_bg").is_dir() else read_labelled)(folder):
        started = time.process_time()
        found = list(find_bubbles(each.picture, each.background, segmenter=segmenter)["outline"])
        seconds, pixels = seconds + time.process_time() - started, pixels + each.picture.size
        pairs, known = pair_up(each.bubbles, found), np.zeros(each.picture.shape, bool)
        known[LABELLED_PARTS.get(each.name, ...)] = True
        results[re.sub(r"\d*\..*", "", each.name)].append(pairs[lying_in(pairs, known)])
        if drawings:
            draw(each.picture, each.bubbles, found, drawings / f"{each.name}.png")
    for name, parts in results.items():
        print(table_row(f"`{name}`", parts))
    print(table_row("all", [part for parts in results.values() for part in parts]))
    print(f"\n{1e6 * seconds / pixels:.1f} s of CPU a megapixel")


def score_renderings(seeds: range, segmenter: str, drawings: Path | None, *, bare: bool) -> None:
    for name in shipped_scenes():
        if name.startswith("bottom"):
            continue
        results = []
        for seed in seeds:
            scene = read_scene(name).vary(seed=seed)
            rendering = render(scene)
            picture, rims = rendering[FRAME], outline.trace(rendering._poses(FRAME))
            true = [np.column_stack([rim.real, rim.imag]) for rim in rims]
            background = render(scene.vary(sites=0, site_positions_px=None))[0] if bare else None
            found = list(find_bubbles(picture, background, segmenter=segmenter)["outline"])
            pairs = pair_up(true, found)
            places, reach = pairs[["x_px", "y_px"]], pairs["true"].fillna(pairs["found"]) / 2
            room = np.minimum(places, np.array(picture.shape[::-1]) - 1 - places).min(axis=1)
            results.append(pairs[room >= reach])
        print(table_row(f"`{name}`", results))
        if drawings:
            draw(picture, true, found, drawings / f"{name}.png")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path, nargs="?", help="leave it out for rendered frames")
    parser.add_argument("--segmenter", default="auto", help="auto, network, contrast or FILE.onnx")
    parser.add_argument("--seed", type=int, default=0, help="the first to render (default: 0)")
    parser.add_argument("--count", type=int, default=5, help="frames of each scene (default: 5)")
    parser.add_argument("--background", action="store_true", help="give it the bare scene too")
    parser.add_argument("--draw", type=Path, help="a folder for pictures of the outlines")
    args = parser.parse_args()
    print("| picture | true | precision | recall | F1 | F1, 30 px | bias, % | typical error, % |")
    print("| --- " * 8 + "|")
    if args.folder:
        score_photographs(args.folder, args.segmenter, args.draw)
    else:
        seeds = range(args.seed, args.seed + args.count)
        score_renderings(seeds, args.segmenter, args.draw, bare=args.background)


if __name__ == "__main__":
    main()
