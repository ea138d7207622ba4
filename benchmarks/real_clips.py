"""Set the analysis of real clips beside their listed departures.

    python benchmarks/real_clips.py ../shared/footage FOLDER...

The folders are searched for the clips that docs/accuracy.md names; any that is absent is passed
over. All departures are model-labelled. A found one matches within some frames and one diameter.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from boilscope.pipelines import analyze

TOP, MASKS = {"view": "top"}, {"masks": True}
# By file: the settings of each run, and frame, x, y and diameter of each departure or their table.
CLIPS = {
    "two-sites_thresholded.tif": ([{}, {"wall_row": 447}], "two-sites_departures.csv"),
    "two-sites_masks.tif": ([MASKS, MASKS | {"wall_row": 447}], "two-sites_departures.csv"),
    "tracked_T113_2_40V_2.avi": (
        [{}, {"wall_row": 908}],
        [(22, 520, 845, 95), (53, 520, 815, 118)],
    ),
    "tracked_Test6.avi": ([{}], [(13, 685, 810, 125)]),
    "100mA_1760mV_39deg.mp4": ([TOP], [(24, 315, 324, 139), (27, 313, 185, 84)]),
    "300mA_1971mV_39deg.mp4": ([TOP], []),
    "600mA_2133mV_41deg.mp4": (
        [TOP],
        [(20, 310, 314, 148), (23, 306, 171, 100), (43, 495, 316, 146), (45, 487, 150, 118)],
    ),
    "900mA_2264mV_42deg.mp4": ([TOP], [(53, 316, 312, 156), (55, 313, 161, 115)]),
}
# Frames before and after a listed one. The tables give the first frame that touches nothing.
WINDOW, TABLE_WINDOW = (-8, 8), (-40, 5)
UNLISTED_PX = 23  # the tables leave out smaller departures


def judge(path: Path, settings: dict, listed: str | list) -> list[object]:
    """One row of the table."""
    window = WINDOW
    if isinstance(listed, str):
        table = pd.read_csv(path.with_name(listed))
        listed = table[["free_frame", "x_px", "y_px", "diameter_px"]].to_numpy().tolist()
        window = TABLE_WINDOW
    result = analyze(path, fps=1000, scale="10um", workers=1, progress=False, **settings)
    rest, errors, delays = result.departures, [], []
    for frame, x, y, diameter in listed:
        apart = np.hypot(rest["x_px"] - x, rest["y_px"] - y)
        apart = apart[(rest["frame"] - frame).between(*window) & (apart < diameter)]
        if len(apart):
            errors.append(100 * (rest["diameter_px"][apart.idxmin()] / diameter - 1))
            delays.append(rest["frame"][apart.idxmin()] - frame)
            rest = rest.drop(apart.idxmin())
    summary = result.summary.iloc[0]
    return [
        path.stem,
        ", ".join(f"{name} {value}" for name, value in settings.items()),
        summary["segmenter"],
        f"{len(errors)} of {len(listed)}",
        f"{min(errors):+.0f} to {max(errors):+.0f}" if errors else "",
        f"{min(delays):+.0f} to {max(delays):+.0f}" if errors and window == WINDOW else "",
        int((rest["diameter_px"] >= UNLISTED_PX).sum()),
        summary["status"],
    ]


def main() -> None:
    files = {path.name: path for folder in sys.argv[1:] for path in Path(folder).rglob("*.*")}
    print("| clip | given | segmenter | found | diameter, % | frames off | unlisted | status |")
    print("| --- " * 8 + "|")
    for name, (runs, listed) in CLIPS.items():
        for settings in runs if name in files else ():
            print("|", " | ".join(map(str, judge(files[name], settings, listed))), "|", flush=True)


if __name__ == "__main__":
    main()
