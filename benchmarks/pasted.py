"""Paste real front-lit bubbles along known paths, and score the top view's departures.

    python benchmarks/pasted.py FOLDER... --draw frames

The folders are searched for the electrolysis clips and the electrode pictures that
docs/single-frames.md names. Each rig's bubbles are cut out as discs, and grow and slide as those of
a rendered scene do, on a grainy wall that runs from black to light grey. A cut-out hides the wall,
and keeps its own grey levels wherever it is. The true diameter is the disc's.
"""

import argparse
import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np
from accuracy import judge, run_boilscope
from stills import read_electrodes

from boilscope.vision.readers import open_recording
from boilscope.vision.render import Rendering, Scene, outline, read_scene, render

# By clip: frame, x, y and diameter of bubbles that stand on their sites (model-labelled).
HYDROGEN = {
    "100mA_1760mV_39deg.mp4": [(18, 314, 323, 142)],
    "600mA_2133mV_41deg.mp4": [(14, 309, 314, 148), (37, 494, 316, 147)],
    "900mA_2264mV_42deg.mp4": [(47, 313, 311, 160), (49, 313, 166, 114)],
}
CUT_OUTS = 6  # of each rig: its largest bubbles that are round and whole
ROUND = 0.9  # the share of its enclosing circle that such a bubble fills
SIDE_PX = 160  # of a cut-out
DIAMETERS_PX = (24, 44, 70)  # at departure; a rig's clips take them in turn
LIGHT_GREY, GRAIN, NOISE = 190, 0.06, 2.5  # a grey level, a share of the wall's, and grey levels


def cut_out(picture: np.ndarray, x: float, y: float, diameter: float) -> np.ndarray:
    square = cv2.getRectSubPix(picture.astype(np.float32), (round(diameter),) * 2, (x, y))
    return cv2.resize(square, (SIDE_PX, SIDE_PX), interpolation=cv2.INTER_AREA)


def read_rigs(folders: list[Path]) -> dict[str, list[np.ndarray]]:
    """Each rig's cut-outs: squares that their bubbles just fill."""
    found = defaultdict(list)
    for path in sorted(path for folder in folders for path in folder.rglob("*")):
        if path.name in HYDROGEN:
            with open_recording(path) as clip:
                for frame, *circle in HYDROGEN[path.name]:
                    found["hydrogen"].append((circle[2], cut_out(clip[frame], *circle)))
        for each in read_electrodes(path.parent) if path.name == "black_bg" else ():
            for polygon in (points.astype(np.float32) for points in each.bubbles):
                (x, y), radius = cv2.minEnclosingCircle(polygon)
                room = min(x, y, each.picture.shape[1] - x, each.picture.shape[0] - y)
                if room > radius and cv2.contourArea(polygon) > ROUND * np.pi * radius**2:
                    size = 2 * np.sqrt(cv2.contourArea(polygon) / np.pi)
                    rig = re.sub(r"\d*\..*", "", each.name)
                    found[rig].append((size, cut_out(each.picture, x, y, size)))
    return {
        rig: [square for _, square in sorted(pairs, key=lambda pair: -pair[0])[:CUT_OUTS]]
        for rig, pairs in sorted(found.items())
    }


def lay_out(seed: int) -> Scene:
    diameter = DIAMETERS_PX[seed % len(DIAMETERS_PX)]
    return read_scene("top-front-lit").vary(
        seed=seed,
        width_px=9 * diameter,
        height_px=6 * diameter,
        diameter_px=diameter,
        frames=200,
        wobble=0,
        flow_deg=90,
    )


def paste(rendering: Rendering, squares: list[np.ndarray]) -> Iterator[np.ndarray]:
    """The frames. The flow runs up the picture, and the wall grows lighter to the right."""
    rng, (rows, columns) = np.random.default_rng(rendering.scene.seed), rendering.scene.shape
    grain = cv2.GaussianBlur(rng.normal(size=(rows, columns)), (0, 0), 1, sigmaY=3)
    wall = np.linspace(0, LIGHT_GREY, columns) * (1 + GRAIN * grain / grain.std())
    pixels = np.arange(columns) + 1j * np.arange(rows)[:, None]
    for frame in range(len(rendering)):
        picture, poses = wall.copy(), rendering._poses(frame)
        for label, rim in zip(poses["label"], outline.trace(poses), strict=True):
            centre = rim.mean()
            radius = np.abs(rim - centre).mean()
            side = max(round(2 * radius), 2)
            square = cv2.resize(
                squares[label % len(squares)], (side, side), interpolation=cv2.INTER_AREA
            )
            zoom = 2 * radius / side
            corner = centre - (side - 1) / 2 * zoom * (1 + 1j)
            matrix = np.array([[zoom, 0, corner.real], [0, zoom, corner.imag]])
            laid = cv2.warpAffine(square, matrix, (columns, rows), borderMode=cv2.BORDER_REPLICATE)
            picture += np.clip(radius + 0.5 - np.abs(pixels - centre), 0, 1) * (laid - picture)
        picture = cv2.GaussianBlur(picture, (0, 0), 0.6) + rng.normal(0, NOISE, picture.shape)
        yield np.clip(np.rint(picture), 0, 255).astype(np.uint8)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folders", type=Path, nargs="+")
    parser.add_argument("--seed", type=int, default=0, help="of the first clip (default: 0)")
    parser.add_argument("--count", type=int, default=3, help="clips of each rig (default: 3)")
    parser.add_argument("--draw", type=Path, help="a folder for one frame of each clip")
    args = parser.parse_args()
    if not (rigs := read_rigs(args.folders)):
        raise SystemExit("These folders hold neither the electrolysis clips nor the electrodes.")
    print("| bubbles of | clips | by the network | mean F1 (least) | diameter, % | unreliable |")
    print("| --- " * 6 + "|")
    every = []
    for number, (rig, squares) in enumerate(rigs.items()):
        for seed in args.seed + number * args.count + np.arange(args.count):
            rendering = render(lay_out(int(seed)))
            frames = list(paste(rendering, squares))
            every.append(judge(rendering.truth, *run_boilscope(frames, rendering.scene)))
            if args.draw:
                args.draw.mkdir(parents=True, exist_ok=True)
                cv2.imwrite(str(args.draw / f"{rig}-{seed}.png"), frames[len(frames) // 2])
        print(table_row(f"`{rig}`", every[-args.count :]), flush=True)
    print(table_row("all", every))


def table_row(name: str, clips: list[dict]) -> str:
    f1, errors = (np.array([clip[key] for clip in clips]) for key in ("f1", "diameter_error"))
    return (
        f"| {name} | {len(clips)} | {sum(clip['segmenter'] == 'network' for clip in clips)} "
        f"| {f1.mean():.2f} ({f1.min():.2f}) | {100 * errors.min():+.1f} to "
        f"{100 * errors.max():+.1f} | {sum(clip['status'] != 'ok' for clip in clips)} |"
    )


if __name__ == "__main__":
    main()
