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
    rehearsals = [
        subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, view],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        for view in (VIEWS if loky.cpu_count() > 1 else ())
    ]
    try:
        yield
        for process in rehearsals:
            process.wait()
    finally:
        for process in rehearsals:
            process.kill()
            process.wait()


def rehearse(view: str) -> int:
    """Analyse a clip just rich enough to reach every loop, and give its number of departures."""
    from ..calibration import Settings
    from ..vision.render import Scene, render
    from .measure import find_events

    scene = Scene(width_px=96, height_px=96, frames=40, sites=3, diameter_px=16, cycle_frames=12)
    clip = render(scene.vary(view=view, site_spacing=1.0))
    return len(find_events(list(clip), Settings(view=view)).departures)


if __name__ == "__main__":
    rehearse(sys.argv[1])
