"""Measure boilscope and a plain script against the truth of rendered footage.

    python benchmarks/accuracy.py --scenes side-clean top-chang --count 3 --cache frames
    python benchmarks/accuracy.py --set reporting --csv rows.csv
    python benchmarks/accuracy.py --from-csv rows.csv

Tune on the tuning set alone: the reporting set is for the figures in docs/accuracy.md. boilscope is
given the frame rate, the scale and the view. The plain script is also given the wall, the bubbles'
size and their speed. Errors are relative to the truth of the clip itself. "Sites" is the number of
active sites, to which density is proportional. An interval's width is from low to high.
"""

import argparse
import hashlib
import inspect
import math
import os
import sys
import time
import traceback
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import plain_script
from accuracy_scenes import random_scene, site_coverage
from accuracy_tables import QUANTITIES, report
from dask.distributed import Client

from boilscope.calibration.settings.model import Settings
from boilscope.pipelines.analysis.measure import find_events
from boilscope.pipelines.statistics.tables import tabulate
from boilscope.vision.render import Rendering, Scene, Truth, read_scene, score, shipped_scenes
from boilscope.vision.render.layout import place_wall

FIRST_SEED = {"tuning": 0, "reporting": 1_000_000}
COLUMNS = {
    "diameter": "departure_diameter_m",
    "frequency": "departure_frequency_hz",
    "sites": "site_density_per_m2",
}
ROUNDING = 1e-9  # an interval that ends on the truth holds it

Row = dict[str, Any]


def run_boilscope(frames: Sequence[np.ndarray], scene: Scene) -> tuple[pd.DataFrame, Row]:
    """The departures and the summary, with default settings."""
    settings = Settings(fps=scene.fps, scale_m_per_px=scene.scale_m_per_px, view=scene.view)
    events = find_events(frames, settings)
    numbers = np.arange(len(frames))
    tables = tabulate(events, settings, frame_numbers=numbers, times_s=numbers / scene.fps)
    checks = {f"check_{name}": value for name, value in events.checks.items()}
    return tables.departures, tables.summary | checks


def run_plain(frames: Sequence[np.ndarray], scene: Scene) -> tuple[pd.DataFrame, Row]:
    """The same from the plain script."""
    height = None
    if scene.view == "side":
        wall = place_wall(scene)
        pixels = np.indices(scene.shape)[::-1].transpose(1, 2, 0)
        # Of a wall seen from above it gets the far edge, which every bubble crosses.
        height = (pixels - wall.middle) @ wall.normal - scene.wall_depth_px / 2
    departures = plain_script.find_departures(
        frames,
        diameter_px=scene.diameter_px,
        speed_px=scene.speed * scene.diameter_px / scene.cycle_frames,
        height=height,
    )
    means = plain_script.summarise(departures, scene.fps)
    return departures, {
        "departure_diameter_m": means["diameter_px"] * scene.scale_m_per_px,
        "departure_frequency_hz": means["frequency_hz"],
        "active_sites": means["active_sites"],
    }


METHODS = {"boilscope": run_boilscope, "plain": run_plain}


def judge(truth: Truth, departures: pd.DataFrame, summary: Row) -> Row:
    """F1, and each quantity's relative error and interval."""

    def number(column: str) -> float:
        return math.nan if pd.isna(summary.get(column)) else float(summary[column])

    result = score(truth, departures)
    row = {name: getattr(result, name) for name in ("f1", "precision", "recall")}
    row["delay_frames"] = result.matches["delay_frames"].astype(float).median()
    for name in QUANTITIES:
        column = COLUMNS[name]
        compared = "active_sites" if name == "sites" else column
        row[f"{name}_error"] = number(compared) / getattr(truth, compared) - 1
        low, high = (number(f"{column}_{end}") / getattr(truth, column) for end in ("low", "high"))
        row[f"{name}_width"] = high - low
        row[f"{name}_held"] = int(low - ROUNDING <= 1 <= high + ROUNDING)
    row |= {
        "status": summary.get("status"),
        "note": summary.get("note"),
        "segmenter": summary.get("segmenter"),
    }
    return row | {name: value for name, value in summary.items() if name.startswith("check_")}


def draw_frames(rendering: Rendering, cache: Path | None) -> np.ndarray:
    """All the frames. The cache knows them by the scene and by the renderer's source."""
    if cache is None:
        return np.stack(list(rendering))
    source = sorted(Path(inspect.getfile(Rendering)).parent.glob("*.py"))
    key = hashlib.sha256(rendering.scene.model_dump_json().encode())
    key.update(b"".join(path.read_bytes() for path in source))
    path = cache / f"{key.hexdigest()[:20]}.npy"
    if not path.exists():
        cache.mkdir(parents=True, exist_ok=True)
        draft = path.with_suffix(f".{os.getpid()}.npy")
        np.save(draft, draw_frames(rendering, None))
        draft.replace(path)
    return np.load(path)


def measure_scene(name: str, scene: Scene, methods: list[str], cache: Path | None) -> list[Row]:
    """One row for each method. The methods get bare frames, never the rendering."""
    rendering = Rendering(scene)
    frames, truth = list(draw_frames(rendering, cache)), rendering.truth
    facts = {
        "scene": name,
        **scene.model_dump(include={"view", "seed", "diameter_px", "cycle_frames", "noise"}),
        "site_coverage": site_coverage(scene),
        "true_departures": len(truth.departures),
        "true_sites": truth.active_sites,
    }
    rows = []
    for method in methods:
        started = time.process_time()
        try:
            departures, summary = METHODS[method](frames, scene)
        except Exception as error:
            # A crash is a result: it counts against the method and the run goes on.
            traceback.print_exc()
            departures = truth.departures.iloc[:0]
            summary = {"status": "failed", "note": repr(error)}
        cpu = {"cpu_s": time.process_time() - started}
        rows.append({"method": method} | facts | cpu | judge(truth, departures, summary))
    return rows


def choose_scenes(args: argparse.Namespace) -> Iterator[tuple[str, Scene]]:
    """Each scene that the flags ask for, with its name."""
    first = FIRST_SEED[args.set] + args.skip
    for name in args.scenes:
        if name == "random":
            for seed in range(first, first + args.random_count):
                yield from ((name, random_scene(view, seed)) for view in args.view)
            continue
        for each in shipped_scenes() if name == "named" else [name]:
            if (scene := read_scene(each)).view in args.view:
                yield from ((each, scene.vary(seed=first + i)) for i in range(args.count))


def measure_all(jobs: list[tuple[str, Scene]], args: argparse.Namespace) -> Iterator[Row]:
    """The rows of all the scenes, in order."""
    measure = partial(measure_scene, methods=args.methods, cache=args.cache)
    if args.workers == 1:
        for job in jobs:
            yield from measure(*job)
        return
    with Client(n_workers=args.workers, threads_per_worker=1, dashboard_address=None) as client:
        for future in [client.submit(measure, *job, pure=False) for job in jobs]:
            yield from future.result()


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("--set", choices=FIRST_SEED, default="tuning", help="which seeds (default: tuning)")
    add("--view", choices=("side", "top"), nargs="+", default=["side", "top"])
    add("--scenes", nargs="+", default=["named", "random"], help="named, random, names or files")
    add("--count", type=int, default=2, help="seeds for each named scene (default: 2)")
    add("--random-count", type=int, default=25, help="random scenes a view (default: 25)")
    add("--skip", type=int, default=0, help="seeds to pass over at the start of the set")
    add("--methods", choices=METHODS, nargs="+", default=list(METHODS))
    add("--workers", type=int, default=1, help="scenes measured at once")
    add("--cache", type=Path, help="a folder that keeps the rendered frames for the next run")
    add("--csv", type=Path, help="save one row a scene and method, as they come")
    add("--from-csv", type=Path, nargs="+", help="print the tables of saved rows; measure nothing")
    args = parser.parse_args()
    if not 0 <= args.skip < FIRST_SEED["reporting"] - max(args.count, args.random_count):
        parser.error("--skip and --count must keep the seeds within their set")
    return args


def main() -> None:
    args = parse_arguments()
    if args.from_csv:
        print(report(pd.concat(map(pd.read_csv, args.from_csv), ignore_index=True)))
        return
    jobs, rows = list(choose_scenes(args)), []
    if not jobs:
        sys.exit("No scene is left: check --scenes, --view and --count.")
    for row in measure_all(jobs, args):
        rows.append(row)
        errors = " ".join(f"{name} {row[f'{name}_error']:+.1%}" for name in QUANTITIES)
        print(
            f"[{len(rows)}/{len(jobs) * len(args.methods)}] {row['scene']} {row['view']} seed "
            f"{row['seed']} {row['method']}: F1 {row['f1']:.3f} {errors} {row['status'] or ''} "
            f"({row['cpu_s']:.1f} s)",
            file=sys.stderr,
        )
        if args.csv:
            pd.DataFrame(rows).to_csv(args.csv, index=False)
    print(f"Rendered footage, {args.set} seeds.\n\n{report(pd.DataFrame(rows))}")


if __name__ == "__main__":
    main()
