"""Time the whole `boilscope analyze` command beside simpler programs, and print Markdown tables.

    python benchmarks/speed.py
    python benchmarks/speed.py --parts scaling --views side --frames 2500

Run it on an idle machine. docs/performance.md explains the method.
"""

import argparse
import itertools
import json
import os
import platform
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import cv2
import loky
import numpy as np
import pandas as pd
import plain_script
import psutil
from speed_clips import LOOP_FRAMES, SCENES, SIZES, SUFFIXES, Clip

from boilscope.pipelines.parallel.chunks import ONE_THREAD
from boilscope.vision.readers import Recording, open_recording
from boilscope.vision.render import render

COMMAND = (sys.executable, "-m", "boilscope.pipelines")
STOPWATCH = (sys.executable, str(Path(__file__).with_name("speed_stages.py")))
PARTS = ("scaling", "formats", "campaign", "long", "start", "rerun")
# Of --frames, the share that the clips of the part "formats" have.
FORMAT_SHARES = {"512": 0.2, "1024": 0.05}
# The plain script runs on so many frames, and on `PLAIN_LEAD` frames. The difference leaves out
# its start and its background, so its rate is the best that it could reach on a long clip.
PLAIN_FRAMES = {"512": 400, "1024": 120}
PLAIN_LEAD = plain_script.SAMPLE_FRAMES
LOOP_MOST_FRAMES = 500  # for the bare loop and for reading alone
LONG_FRAMES = {"side": 1_000_000, "top": 200_000}  # some twenty million bubbles in either
ROUNDS = 3
CAMPAIGN, FINISHED = 8, 100  # recordings
BARE_THRESHOLD = 25  # grey levels
MEMORY_EVERY_S = 0.1
FAMILY_EVERY = 5  # samples: looking for new processes takes time from the workers

Row = dict[str, object]


@dataclass
class Run:
    """One command: its wall time, and the peak of its processes' resident memory, added up."""

    seconds: float
    peak_mb: float
    stages: dict[str, float] = field(default_factory=dict)
    found: str = ""


def run_command(*args: object, **variables: str) -> Run:
    """Run a command to its end."""
    started, sizes = time.perf_counter(), [0]

    def watch(process: psutil.Popen) -> None:
        for turn in itertools.takewhile(lambda _: process.returncode is None, itertools.count()):
            with suppress(psutil.NoSuchProcess):
                if turn % FAMILY_EVERY == 0:
                    family = [process, *process.children(recursive=True)]
                sizes.append(sum(member.memory_info().rss for member in family))
            time.sleep(MEMORY_EVERY_S)

    words, environment = [str(arg) for arg in args], os.environ | variables
    with psutil.Popen(words, stdout=subprocess.DEVNULL, env=environment) as process:
        watcher = threading.Thread(target=watch, args=(process,))
        watcher.start()
        process.communicate()
        seconds = time.perf_counter() - started
        watcher.join()
    if process.returncode:
        raise SystemExit(f"This command failed: {' '.join(words)}")
    return Run(seconds, max(sizes) / 1e6)


def flags_of(clip: Clip) -> tuple[object, ...]:
    return "--view", clip.view, "--fps", clip.scene.fps, "--scale", f"{clip.scene.scale_m_per_px} m"


def run_analysis(
    clip: Clip, path: Path, workers: int, *, processes: bool = False, **variables: str
) -> Run:
    """The whole command, into an empty folder. With one worker its stages are timed too."""
    with tempfile.TemporaryDirectory() as folder:
        out, stages = Path(folder, "results"), Path(folder, "stages.json")
        program = (*STOPWATCH, stages) if workers == 1 else COMMAND
        program = (*STOPWATCH, "processes") if processes else program
        flags = (*flags_of(clip), "--workers", workers)
        run = run_command(*program, "analyze", path, "--out", out, *flags, **variables)
        if len(list(out.rglob("report.html"))) < 2:
            raise SystemExit(f"A report of {clip.label} is missing, so its time would mislead.")
        row = pd.read_csv(out / "summary.csv").iloc[0]
        run.found = f"{row['departures']} ({row['status']}, {row['segmenter']})"
        if workers == 1:
            timed_stages = json.loads(stages.read_text())
            run.stages = {"start and end": run.seconds - sum(timed_stages.values()), **timed_stages}
    print(f"{clip.label}, {clip.frames} frames, {workers}: {run.seconds:.1f} s", file=sys.stderr)
    return run


def plain_rate(clip: Clip, path: Path) -> float:
    """Frames a second of the plain script, not counting the reading."""
    scene = clip.scene
    wall = np.mean(render(scene).truth.sites["y_px"]) if clip.view == "side" else None
    with open_recording(path) as recording:
        frames = [recording[i] for i in range(min(PLAIN_FRAMES[clip.size], len(recording)))]
    script = partial(
        plain_script.find_departures,
        diameter_px=scene.diameter_px,
        speed_px=scene.speed,
        height=None if wall is None else wall - np.indices(scene.shape)[0],
    )
    script(frames[:10])  # trackpy compiles its linker on first use
    extra_s = timed(script, frames) - timed(script, frames[:PLAIN_LEAD])
    return (len(frames) - PLAIN_LEAD) / extra_s


def bare_loop(recording: Recording) -> None:
    """Difference, threshold and contours, which measure nothing."""
    background = recording[0]
    for index in range(len(recording)):
        change = cv2.absdiff(recording[index], background)
        mask = cv2.threshold(change, BARE_THRESHOLD, 255, cv2.THRESH_BINARY)[1]
        cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)


def read_all(recording: Recording) -> None:
    """Read each frame, and touch its pixels."""
    for index in range(len(recording)):
        recording[index].max()


def loop_rate(loop: Callable[[Recording], None], clip: Clip, path: Path) -> float:
    with open_recording(path, frames=(0, min(clip.frames, LOOP_MOST_FRAMES))) as recording:
        return len(recording) / timed(loop, recording)


def timed(function: Callable[..., object], *args: object) -> float:
    started = time.perf_counter()
    function(*args)
    return time.perf_counter() - started


def median_s(*command: object) -> float:
    return float(np.median([run_command(*command).seconds for _ in range(3)]))


class Benchmark:
    """The parts of the benchmark. Each adds rows to `tables`."""

    def __init__(self, folder: Path, *, keep: bool, workers: int) -> None:
        self.tables: dict[str, list[Row]] = {}
        self._folder, self._keep, self._workers = folder, keep, workers

    def warm_up(self, view: str) -> None:
        """Compile and cache what only the first run after installing has to."""
        clip = Clip(view, "512", "tiff", LOOP_FRAMES)
        with self._file(clip) as path:
            run_analysis(clip, path, 1)

    def formats(self, clip: Clip) -> None:
        with self._file(clip) as path:
            self._compare(clip, path)

    def scaling(self, clip: Clip) -> None:
        with self._file(clip) as path:
            self._compare(clip, path)
            serial, whole = (run_analysis(clip, path, n) for n in (1, self._workers))
            apart = run_analysis(clip, path, self._workers, processes=True)
        processes = {"as processes, s": f"{apart.seconds:.1f}", "their MB": f"{apart.peak_mb:.0f}"}
        self._add(
            "Workers on one clip", clip, self._gain(serial.seconds, whole.seconds) | processes
        )
        seconds = {stage: f"{value:.1f}" for stage, value in serial.stages.items()}
        shared = serial.stages["frames"] + serial.stages["stretches"]
        share = {"serial share": f"{1 - shared / serial.seconds:.0%}"}
        self._add("Seconds by stage, one worker", clip, seconds | share)

    def long(self, clip: Clip) -> None:
        with self._file(clip) as path:
            run = run_analysis(clip, path, self._workers)
        cells = {
            "s": f"{run.seconds:.0f}",
            "peak MB": f"{run.peak_mb:.0f}",
            "departures": run.found,
        }
        self._add("A long recording", clip, cells)

    def campaign(self, clip: Clip) -> None:
        with self._copies(clip, CAMPAIGN) as folder:
            one, all_ = (run_analysis(clip, folder, n) for n in (1, self._workers))
        cells = self._gain(one.seconds, all_.seconds) | {"peak MB": f"{all_.peak_mb:.0f}"}
        self._add(f"Workers on a campaign of {CAMPAIGN} clips", clip, cells)

    def start(self) -> None:
        seconds = {}
        for view in SCENES:
            clip = Clip(view, "512", "tiff", LOOP_FRAMES)
            with self._file(clip) as path, tempfile.TemporaryDirectory() as empty:
                first, again = (
                    run_analysis(clip, path, self._workers, NUMBA_CACHE_DIR=empty) for _ in range(2)
                )
            seconds[f"compiling, in the first {view} view"] = first.seconds - again.seconds
        seconds["`boilscope --help`"] = median_s(*COMMAND, "--help")
        self.tables["Start"] = [{"what": what, "s": f"{s:.1f}"} for what, s in seconds.items()]

    def rerun(self) -> None:
        clip, row = Clip("side", "512", "tiff", LOOP_FRAMES), {}
        for count in (1, FINISHED):
            with self._copies(clip, count) as folder, tempfile.TemporaryDirectory() as out:
                table = Path(out, "runs.csv")
                runs = {"recording": [path.stem for path in folder.iterdir()], "fluid": "water"}
                runs |= {"pressure_pa": 1e5, "wall_superheat_k": np.linspace(8, 20, count)}
                pd.DataFrame(runs).to_csv(table, index=False)
                command = (*COMMAND, "analyze", folder, "--out", Path(out, "results"))
                command += (*flags_of(clip), "--conditions", table, "--frames", "0:100")
                run_command(*command)
                row[f"{count} finished, s"] = f"{median_s(*command):.1f}"
        self.tables["A rerun with nothing to do"] = [row]

    @contextmanager
    def _copies(self, clip: Clip, count: int) -> Iterator[Path]:
        with self._file(clip) as path, tempfile.TemporaryDirectory(dir=self._folder) as folder:
            for number in range(count):
                Path(folder, f"run{number:03}{path.suffix}").hardlink_to(path)
            yield Path(folder)

    def _gain(self, one_s: float, all_s: float) -> dict[str, str]:
        return {
            "1 worker, s": f"{one_s:.1f}",
            f"{self._workers} workers, s": f"{all_s:.1f}",
            "speed-up": f"{one_s / all_s:.2f}",
        }

    def _compare(self, clip: Clip, path: Path) -> None:
        """The machine's speed drifts, so each round times the others right beside the command."""
        rounds = []
        for _ in range(ROUNDS):
            reading, run = loop_rate(read_all, clip, path), run_analysis(clip, path, self._workers)
            rate, plain = clip.frames / run.seconds, plain_rate(clip, path)
            rounds.append((rate, plain, rate / plain, reading / rate, run.peak_mb))
        rate, plain, ratio, readings, _ = np.median(rounds, axis=0)
        least, most = np.min(rounds, axis=0), np.max(rounds, axis=0)
        self._add(
            f"Frames a second; boilscope on {self._workers} workers, the others on one core",
            clip,
            {
                "boilscope": f"{rate:.0f}",
                "plain script": f"{plain:.1f}",
                "ratio": f"{ratio:.1f} ({least[2]:.1f} to {most[2]:.1f})",
                "bare loop": f"{loop_rate(bare_loop, clip, path):.0f}",
                "× reading": f"{readings:.1f}",
                "peak MB": f"{most[4]:.0f}",
                "departures": run.found,
            },
        )

    def _add(self, title: str, clip: Clip, cells: dict[str, str]) -> None:
        row: Row = {"clip": clip.label, "length": clip.frames}
        self.tables.setdefault(title, []).append(row | cells)

    @contextmanager
    def _file(self, clip: Clip) -> Iterator[Path]:
        path = clip.write(self._folder)
        # Writing it out to the disk must not go on beside the run.
        with path.open("r+b") as file:
            os.fsync(file.fileno())
        yield path
        if not self._keep:
            path.unlink()


def markdown(title: str, rows: list[Row]) -> str:
    lines = [list(rows[0]), ["---"] * len(rows[0]), *(row.values() for row in rows)]
    return "\n".join([f"### {title}", "", *(f"| {' | '.join(map(str, n))} |" for n in lines), ""])


def hardware() -> str:
    name = platform.processor() or platform.machine()
    with suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        name = next(line for line in lines if line.startswith("model name")).split(": ")[1]
    return (
        f"{name}, {loky.cpu_count()} cores, {psutil.virtual_memory().total / 2**30:.0f} GiB, "
        f"{platform.system()}, Python {platform.python_version()}, OpenCV {cv2.__version__}. "
        f"Load at the start: {psutil.getloadavg()[0]:.1f}."
    )


def whole_loops(frames: float) -> int:
    return max(round(frames / LOOP_FRAMES), 1) * LOOP_FRAMES


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    lists = {"parts": PARTS, "views": SCENES, "sizes": SIZES, "formats": SUFFIXES}
    for name, choices in lists.items():
        parser.add_argument(f"--{name}", nargs="+", choices=list(choices), default=list(choices))
    parser.add_argument("--frames", type=int, default=10_000, help="for the part scaling")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--clips", type=Path, help="keep the clips here, and use those it holds")
    args = parser.parse_args()
    os.environ.update(ONE_THREAD)
    cv2.setNumThreads(1)
    print(hardware(), end="\n\n")
    with tempfile.TemporaryDirectory() as scratch:
        folder = args.clips or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        benchmark = Benchmark(folder, keep=bool(args.clips), workers=args.workers)
        try:
            for view in args.views if set(args.parts) - {"start", "rerun"} else ():
                benchmark.warm_up(view)
                if "scaling" in args.parts:
                    benchmark.scaling(Clip(view, "512", "tiff", args.frames))
                for size, kind in itertools.product(args.sizes, args.formats):
                    if "formats" in args.parts:
                        frames = whole_loops(args.frames * FORMAT_SHARES[size])
                        benchmark.formats(Clip(view, size, kind, frames))
                if "long" in args.parts:
                    benchmark.long(Clip(view, "512", "tiff", LONG_FRAMES[view]))
                if "campaign" in args.parts:
                    benchmark.campaign(Clip(view, "512", "tiff", whole_loops(args.frames / 10)))
            if "start" in args.parts:
                benchmark.start()
            if "rerun" in args.parts:
                benchmark.rerun()
        finally:
            print(*(markdown(*table) for table in benchmark.tables.items()), sep="\n")


if __name__ == "__main__":
    main()
