"""Fill numba's cache in other processes, while this one has something else to do.

After an install, each view's pixel loops take several seconds to compile. One process compiles one
loop at a time, and workers that meet the same loop each compile it for themselves.
"""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import loky

VIEWS = ("top", "side")


@contextmanager
def compiling_meanwhile() -> Iterator[None]:
    """Analyse a tiny clip of each view elsewhere during the block, and wait for that at its end.

    It only saves time, so nothing is said if it fails.
    """
    processes = [
        subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, view],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        for view in (VIEWS if loky.cpu_count() > 1 else ())
    ]
    try:
        yield
        for process in processes:
            process.wait()
    finally:
        for process in processes:
            process.kill()
            process.wait()


def warm_up(view: str) -> int:
    """Analyse a clip just rich enough to reach every loop, and give its number of departures."""
    import numpy as np

    from ...calibration import Settings
    from .measure import find_events

    # Two touching discs grow and rise, again and again. The renderer would need compiling too.
    time, y, x = np.ogrid[:60, :96, :64]
    dark = np.broadcast_to((y >= 80) & (view == "side"), (60, 96, 64)).copy()
    for column, delay in ((24, 0), (39, 2)):
        for age in ((time + delay) % 15, (time + delay) % 15 + 15):
            radius, risen = np.minimum(2 + 0.6 * age, 8), 5 * np.maximum(age - 11, 0)
            row = (80 - radius if view == "side" else 75) - risen
            dark |= np.hypot(x - column, y - row) < radius
    noise = np.random.default_rng(0).normal(0, 2, dark.shape)
    frames = (np.where(dark, 60, 190) + noise).astype(np.uint8)
    return len(find_events(list(frames), Settings(view=view)).departures)


if __name__ == "__main__":
    warm_up(sys.argv[1])
