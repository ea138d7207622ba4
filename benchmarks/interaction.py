"""The figures of docs/site-interaction.md: ``python benchmarks/interaction.py``."""

import time

import numpy as np

from boilscope.calibration import Settings
from boilscope.pipelines.analysis.measure import find_events
from boilscope.pipelines.statistics.interaction import measure_interaction
from boilscope.pipelines.statistics.phase_locking import find_locking
from boilscope.pipelines.statistics.tables import tabulate
from boilscope.vision.render import read_scene, render

PERIOD_FRAMES, SCATTER, TRIALS = 30, 0.05, 100
SCENES = (
    read_scene("side-coalescing").vary(seed=11),
    read_scene("side-clean").vary(seed=11, chasing=0.3, cycle_frames=20, growth_exponent=0.35),
    read_scene("side-mirror").vary(seed=11, chasing=0.3),
    read_scene("side-mirror").vary(seed=11, growth_exponent=0.9),
)


def departures(rng: np.random.Generator, cycles: int, sites: int, pull: float = 0) -> np.ndarray:
    """Departure frames by site. Each cycle, a site closes ``pull`` of its lag behind its mate."""
    times = [np.zeros(sites)]
    for scatter in SCATTER * rng.standard_normal((cycles, sites)):
        times.append(
            times[-1] + pull * (times[-1][::-1] - times[-1]) + PERIOD_FRAMES * (1 + scatter)
        )
    return np.ceil(times).T


def phase_test() -> None:
    """Print how often a lone pair is called locked, and the time for a large array."""
    rng = np.random.default_rng(0)
    for cycles in (10, 20, 30, 100, 300):
        locked = np.zeros(3, int)
        for _ in range(TRIALS):
            free, pulled = departures(rng, cycles, 2), departures(rng, cycles, 2, 0.2)
            cases = list(free), [free[0], free[0]], list(pulled)
            locked += [bool(find_locking(pair, [(0, 1)], 1)[0].locked) for pair in cases]
        print(f"{cycles} cycles: independent, in step, pulled: {locked} of {TRIALS}")
    times = list(departures(rng, 1000, 300))
    times[1] = times[0]
    pairs = [(a, b) for a in range(300) for b in range(a + 1, min(a + 8, 300))]
    start = time.process_time()
    found = sum(bool(each.locked) for each in find_locking(times, pairs, 1))
    print(f"{len(pairs)} pairs, {found} locked of 1: {time.process_time() - start:.1f} s")


def renderings() -> None:
    """Print the true and the measured growth exponent and shares of coalescing bubbles."""
    for scene in SCENES:
        clip, settings, frames = render(scene), Settings(scale=1e-5), np.arange(scene.frames)
        events = find_events(list(clip), settings)
        tables = tabulate(events, settings, frame_numbers=frames, times_s=frames / scene.fps)
        sites = measure_interaction(tables, events, settings).sites
        lives = clip.history.lives
        ended = [life for life in lives if 0 < life.end_frame < scene.frames]
        own = [x.site == lives[x.merges_into].site for x in ended if x.merges_into is not None]
        true = scene.growth_exponent, *(2 * own.count(k) / len(ended) for k in (False, True))
        found = sites[["growth_exponent", "sideways_coalesced_share", "vertical_coalesced_share"]]
        print(
            f"exponent, sideways, vertical: {np.round(true, 2)} -> {found.mean().round(2).values}"
        )


if __name__ == "__main__":
    phase_test()
    renderings()
