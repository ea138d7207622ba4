"""Follow long random scenes in stretches and whole, and print both results beside the truth.

    python benchmarks/stretches.py --view top --count 8

The scenes are the first of the reporting set of accuracy.py, at `FRAMES` frames.
"""

import argparse
from unittest.mock import patch

import pandas as pd
from accuracy import FIRST_SEED, judge, run_boilscope
from accuracy_scenes import random_scene

from boilscope.vision import stretches
from boilscope.vision.render import render

FRAMES = 3 * stretches.STRETCH_FRAMES
SHOWN = ["departures", "f1", "diameter_error", "frequency_error", "sites_error", "status"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--view", choices=["side", "top"], default="side")
    parser.add_argument("--count", type=int, default=8)
    args, rows = parser.parse_args(), {}
    for seed in range(FIRST_SEED["reporting"], FIRST_SEED["reporting"] + args.count):
        clip = render(random_scene(args.view, seed).vary(frames=FRAMES))
        frames = list(clip)
        for way, length in (("stretches", stretches.STRETCH_FRAMES), ("whole", FRAMES)):
            with patch.object(stretches, "STRETCH_FRAMES", length):
                departures, summary = run_boilscope(frames, clip.scene)
            rows[seed, way] = judge(clip.truth, departures, summary) | {
                "departures": len(departures)
            }
    print(pd.DataFrame.from_dict(rows, orient="index")[SHOWN].round(4).to_string())


if __name__ == "__main__":
    main()
