"""Let trackpy link the small bubbles that move by more than their size, each at its own speed."""

import numpy as np

FEWEST_FRAMES = 3  # shorter tracks of free bubbles are what overlap failed to follow
LEAST_LOOSE = 0.02  # share of all rows: fewer such bubbles are specks
STEADY = 0.25  # of a step: how much the next may differ, if the chain is one bubble's


def link_fast(
    track: np.ndarray,
    frame: np.ndarray,
    circles: np.ndarray,
    on_wall: np.ndarray,
    drift: np.ndarray,
) -> np.ndarray:
    """The tracks, in which the loose sightings of one fast bubble are joined."""
    speed = float(np.hypot(*drift))
    loose = (np.bincount(track)[track] < FEWEST_FRAMES) & (np.bincount(track, on_wall)[track] == 0)
    rows = np.flatnonzero(loose & (circles[:, 2] < speed))
    if len(rows) < max(FEWEST_FRAMES, LEAST_LOOSE * len(frame)):
        return track

    from trackpy.linking import Linker  # slow to load, and most footage has no such bubbles

    # In a frame that moves with the usual bubble, the nearest neighbour is the right one.
    places = circles[rows, :2] - frame[rows, None] * drift
    joined, first_free = track.copy(), track.max() + 1
    # trackpy joins tracks across missing frames, so each unbroken run goes in on its own.
    for run in np.split(np.arange(len(rows)), np.flatnonzero(np.diff(frame[rows]) > 1) + 1):
        by_frame = np.split(places[run], np.flatnonzero(np.diff(frame[rows[run]])) + 1)
        if len(by_frame) < FEWEST_FRAMES:
            continue
        linker = Linker(1.5 * speed, link_strategy="drop")  # trackpy.link logs every frame
        particles = []
        for step, points in enumerate(by_frame):
            (linker.next_level if step else linker.init_level)(points, step)
            particles += linker.particle_ids
        chain = np.array(particles)
        steady = _steady(chain, circles[rows[run], :2])[chain]
        joined[rows[run[steady]]] = first_free + chain[steady]
        first_free += chain.max() + 1
    return joined


def _steady(chain: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Whether each chain is long enough and keeps its speed, as chance neighbours do not."""
    order = np.argsort(chain, kind="stable")
    chain, steps = chain[order], np.diff(places[order], axis=0)
    jolt = np.hypot(*np.diff(steps, axis=0).T) > STEADY * np.hypot(*steps[1:].T)
    jolts = np.bincount(chain[2:], jolt & (chain[2:] == chain[:-2]), chain[-1] + 1)
    return (np.bincount(chain) >= FEWEST_FRAMES) & (3 * jolts <= np.bincount(chain) - 2)
