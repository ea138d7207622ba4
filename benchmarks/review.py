"""How quickly the review page answers on a result of 100,000 frames of H.264.

    python benchmarks/review.py [FOLDER]

The clip is 400 rendered frames of 512 × 384 with ten sites, repeated, and its result is theirs,
repeated. FOLDER keeps both for the next run. Needs chromium and the extra ``test``.
"""

import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import av
import numpy as np
import pandas as pd
import psutil
from playwright.sync_api import Page, sync_playwright

from boilscope.calibration import Settings
from boilscope.pipelines import analyze
from boilscope.pipelines.corrections.corrected import all_tables
from boilscope.pipelines.store.folder import Store
from boilscope.pipelines.store.parts import encode
from boilscope.pipelines.store.record import plain
from boilscope.vision.events import Events
from boilscope.vision.render import Scene, render

LOOP, REPEATS, FPS = 400, 250, 4000
SCENE = Scene(width_px=512, height_px=384, frames=LOOP, sites=10, diameter_px=26, cycle_frames=40)
SHOWN = """() => document.body.ariaBusy === "false"
    && document.querySelector("#view").dataset.frame === document.querySelector("#frame").value"""
# From the key going down to the first picture painted with its effect, on the page's own clock.
TIMED = f"""(key) => new Promise((done) => {{
  const start = performance.now(), shown = {SHOWN};
  document.body.dispatchEvent(new KeyboardEvent("keydown", {{ key, bubbles: true }}));
  const look = () => (shown() ? done(performance.now() - start) : requestAnimationFrame(look));
  requestAnimationFrame(look);
}})"""


def write_clip(path: Path) -> None:
    """Encode the loop once, with x264's usual key frames and B-frames, and repeat its packets."""
    loop = path.with_stem("loop")
    with av.open(loop, "w") as container:
        stream = container.add_stream("libx264", 25, {"crf": "23"})
        stream.width, stream.height = SCENE.width_px, SCENE.height_px
        for frame in render(SCENE):
            container.mux(stream.encode(av.VideoFrame.from_ndarray(frame, format="gray")))
        container.mux(stream.encode())
    with av.open(path, "w") as container:
        for repeat in range(REPEATS):
            with av.open(loop) as source:
                if not repeat:
                    stream = container.add_stream_from_template(source.streams.video[0])
                for packet in (each for each in source.demux(video=0) if each.size):
                    shift = round(repeat * LOOP / 25 / packet.time_base)
                    packet.pts, packet.dts = packet.pts + shift, packet.dts + shift
                    packet.stream = stream
                    container.mux(packet)


def repeated(events: Events) -> Events:
    """The events of the whole clip, from those of its first loop."""
    tracks = int(events.bubbles["track"].max()) + 1
    steps = dict.fromkeys(("frame", "birth_frame", "first_frame", "last_frame"), LOOP)
    steps |= {"track": tracks, "into": tracks}

    def tile(table: pd.DataFrame) -> pd.DataFrame:
        long = pd.concat([table] * REPEATS, ignore_index=True)
        turn = np.arange(REPEATS).repeat(len(table))
        return long.assign(
            **{name: long[name] + turn * steps[name] for name in steps if name in long}
        )

    longer = {}
    for name, part in vars(events).items():
        if isinstance(part, pd.DataFrame) and name != "sites":
            longer[name] = tile(part)
        elif isinstance(part, np.ndarray) and name != "background":
            longer[name] = np.concatenate([part] * REPEATS)
    return replace(events, **longer)


def make_result(folder: Path) -> None:
    """Write the clip and store its result."""
    clip, store = folder / "long.mp4", Store(folder / "results")
    write_clip(clip)
    first = analyze(clip, out=store.root, fps=FPS, scale="40um", frames=(0, LOOP), workers=1)
    [(place, record)] = store.records().items()
    settings, numbers = record.settings | {"frames": None}, np.arange(LOOP * REPEATS)
    events = repeated(first.recordings["long"].events)
    summary, parts = all_tables(events, Settings(**settings), numbers, numbers / FPS, [])
    record = replace(record, settings=settings, summary=plain(summary))
    store.save(record, encode(parts), place=place)


def measure(page: Page, address: str, server: psutil.Process) -> None:
    """Print each action's time in the page, and the server's CPU time for it."""

    def report(name: str, action: Callable[[], float], count: int) -> None:
        before = sum(server.cpu_times()[:2])
        times = [action() for _ in range(count)]
        cpu = 1e3 * (sum(server.cpu_times()[:2]) - before) / count
        cells = (*np.percentile(times, [50, 99, 100]), cpu)
        print(f"| {name} |", " ".join(f"{cell:.0f} |" for cell in cells))

    def load() -> float:
        start = time.perf_counter()
        page.goto(address)
        page.wait_for_function(SHOWN)
        return 1e3 * (time.perf_counter() - start)

    def press(key: str, first: str | None = None) -> Callable[[], float]:
        def timed() -> float:
            if first:
                page.evaluate(TIMED, first)
                page.wait_for_timeout(300)
            return page.evaluate(TIMED, key)

        return timed

    def jump() -> float:
        page.fill("#frame", str(next(frames)))
        start = time.perf_counter()
        page.keyboard.press("Enter")
        page.wait_for_function(SHOWN)
        return 1e3 * (time.perf_counter() - start)

    frames = iter(np.random.default_rng(0).integers(1000, LOOP * REPEATS - 1000, 20).tolist())
    print("| action | median, ms | 99 %, ms | longest, ms | server's CPU, ms |")
    print("| --- " * 5 + "|")
    report("the page is usable", load, 1)
    report("a jump to any frame", jump, 20)
    report("the next frame", press("ArrowRight"), 300)
    jump_back = page.input_value("#frame")
    page.fill("#frame", str(int(jump_back) - 700))
    page.keyboard.press("Enter")
    report("the frame before", press("ArrowLeft"), 300)
    report("a rejection shows in the numbers", press("x", first="ArrowDown"), 20)
    report("its undoing", press("z"), 10)


def main(folder: Path) -> None:
    """Run the command as a user does, and time it."""
    if not (folder / "results" / "long").exists():
        folder.mkdir(parents=True, exist_ok=True)
        make_result(folder)
    (folder / "results" / "long" / "corrections.json").unlink(missing_ok=True)
    [record] = Store(folder / "results", lambda text: None).records().values()
    print(f"{record.summary['frames']} frames, {record.summary['departures']} departures")
    command = [sys.executable, "-m", "boilscope.pipelines", "review", "results", "--no-browser"]
    start = time.perf_counter()
    server = psutil.Popen(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
    try:
        address = server.stdout.readline().decode().strip()
        waited, cpu = time.perf_counter() - start, sum(server.cpu_times()[:2])
        print(f"The address is printed after {waited:.1f} s ({cpu:.1f} s of CPU).")
        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
            measure(browser.new_page(viewport={"width": 1366, "height": 680}), address, server)
            browser.close()
        print(f"The server holds {server.memory_info().rss / 1e6:.0f} MB.")
    finally:
        for process in (*server.children(), server):
            process.kill()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if len(sys.argv) > 1 else scratch).absolute())
