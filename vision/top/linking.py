"""Link circles from frame to frame, knowing that a bubble either stays or goes with the flow."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.spatial import KDTree

from ..compiled import vectorised
from .circles import RADIUS, X, Y

# Pairs of frames from which the flow is estimated.
_FLOW_FRAMES = 60
# Steps searched for the flow, in usual radii a frame. Slower bubbles are linked by nearness.
_SLOWEST, _FASTEST = 0.15, 8.0
# Share of the circles that must take one step for it to be a flow.
_FLOW_SHARE = 0.1
# A link that costs more is refused: a miss of about four standard deviations.
_MAX_COST = 16.0


@dataclass(frozen=True)
class Sightings:
    """A recording's circles, by frame and then from the top; frame f has rows starts[f:f + 2]."""

    circles: np.ndarray
    starts: np.ndarray

    def at(self, frame: int) -> np.ndarray:
        """The circles of one frame."""
        return self.circles[self.starts[frame] : self.starts[frame + 1]]

    def frames(self, rows: np.ndarray) -> np.ndarray:
        """The frame of each row."""
        return np.searchsorted(self.starts, rows, side="right").astype(np.int32) - 1

    def __len__(self) -> int:
        return len(self.starts) - 1


@dataclass(frozen=True)
class Tracks:
    """Sightings grouped by track: track k has the rows ``order[starts[k]:starts[k + 1]]``."""

    sightings: Sightings
    of_row: np.ndarray
    order: np.ndarray
    starts: np.ndarray
    speed: float  # of the bubbles that go somewhere (px a frame); 0 if none does

    def index_of(self, rows: np.ndarray) -> np.ndarray:
        """Where some sightings stand in `order`."""
        index = np.empty_like(self.order)
        index[self.order] = np.arange(len(index), dtype=index.dtype)
        return index[rows]


def _estimate_flow(sightings: Sightings, radius: float) -> np.ndarray:
    """The step ``(x, y)`` that many bubbles take from frame to frame; zero if it is small."""
    count = len(sightings)
    limits = np.array([(-np.pi, np.pi), np.log([_SLOWEST * radius, _FASTEST * radius])])
    votes, total = np.zeros((48, 32)), 0
    for frame in range(0, count - 1, 1 + count // _FLOW_FRAMES):
        now = sightings.at(frame)
        total += len(now)
        # Neighbours within one frame show which steps are only the spacing of a train.
        for other, sign in ((sightings.at(frame + 1), 1), (now, -1)):
            pairs = KDTree(now[:, :2]).sparse_distance_matrix(
                KDTree(other[:, :2]), _FASTEST * radius, output_type="ndarray"
            )
            pairs = pairs[pairs["v"] > 0]
            dx, dy, growth = (other[pairs["j"], :3] - now[pairs["i"], :3]).T
            alike = sign * np.exp(-0.5 * np.square(growth / (0.04 * radius + 0.1)))
            steps = np.arctan2(dy, dx), np.log(pairs["v"])
            votes += np.histogram2d(*steps, votes.shape, limits, weights=alike)[0]
    votes = 2 * np.pi * gaussian_filter(votes, 1, mode=("wrap", "constant"))
    angles, logs = (
        low + (high - low) * (np.arange(n) + 0.5) / n
        for (low, high), n in zip(limits, votes.shape, strict=True)
    )
    # A step plus a train's spacing fits too, so the shorter is favoured.
    turn, size = np.unravel_index(np.argmax(votes * np.exp(-0.4 * logs)), votes.shape)
    if votes[turn, size] <= _FLOW_SHARE * total:
        return np.zeros(2)
    return np.exp(logs[size]) * np.array([np.cos(angles[turn]), np.sin(angles[turn])])


def link_circles(sightings: Sightings, radius: float, binning: int) -> Tracks:
    """Give each circle a track, numbered in order of first appearance."""
    flow = _estimate_flow(sightings, radius)
    track = _link(sightings, flow, radius, binning)
    order = np.argsort(track, kind="stable").astype(np.int32)
    starts = np.r_[0, np.cumsum(np.bincount(track))]
    first, last = order[starts[:-1]], order[starts[1:] - 1]
    way = np.hypot(*(sightings.circles[last, :2] - sightings.circles[first, :2]).T)
    speeds = (way / (sightings.frames(last) - sightings.frames(first)).clip(1))[way > radius]
    speed = np.hypot(*flow) or (np.median(speeds) if len(speeds) else 0)
    return Tracks(sightings, track, order, starts, float(speed))


def _link(sightings: Sightings, flow: np.ndarray, radius: float, binning: int) -> np.ndarray:
    speed = float(np.hypot(*flow))
    across, down = flow / speed if speed else (1.0, 0.0)
    # A bubble may be lost for as long as another takes to cross it.
    memory = int(np.clip(2 * radius / max(speed, 1e-9), 3, 12))
    circles, starts = sightings.circles, sightings.starts
    track = np.full(len(circles), -1, np.int32)
    live = np.empty(((memory + 2) * np.diff(starts).max(initial=0), 8))
    pairs, costs = np.empty((8 * len(live), 2), np.int32), np.empty(8 * len(live))
    n_live = n_tracks = 0
    for frame in range(len(starts) - 1):
        rows = np.s_[starts[frame] : starts[frame + 1]]
        count = _price_links(
            live[:n_live], circles[rows], across, down, speed, radius, 0.25 * binning, pairs, costs
        )
        n_live, n_tracks = _extend_tracks(
            live,
            n_live,
            n_tracks,
            circles[rows],
            track[rows],
            pairs[np.argsort(costs[:count], kind="stable")],
            memory,
        )
    return track


# Columns of the table of live tracks, after X, Y and RADIUS.
_VX, _VY, _SEEN, _MISSED, _TRACK = range(3, 8)


@vectorised
def _price_links(
    live: np.ndarray,
    circles: np.ndarray,
    flow_x: float,
    flow_y: float,
    speed: float,
    usual_radius: float,
    jitter: float,
    pairs: np.ndarray,
    costs: np.ndarray,
) -> int:
    """List the pairs of a live track and a circle that could be one bubble, and count them.

    A cost is a sum of squared misses in place and size, each over its standard deviation, which is
    the `jitter` of a fit plus shares of the radius and of the speed.
    """
    count = 0
    for t in range(len(live)):
        lapse = live[t, _MISSED] + 1
        vx, vy, radius = live[t, _VX], live[t, _VY], live[t, RADIUS]
        moving = math.sqrt(vx * vx + vy * vy)
        spread = jitter + 0.02 * radius + (0.1 * moving + 0.01 * radius) * lapse
        unknown = 0.15 * radius * lapse if speed == 0 else 0.0
        # One that is not yet up to speed may be anywhere between its place and the flow's step.
        starting = live[t, _SEEN] < 3 or moving < 0.7 * speed or speed == 0
        reach = 4 * (spread + unknown) + (abs(vy) + 1.4 * speed * starting) * lapse
        low, high = 0, len(circles)
        while low < high:
            middle = (low + high) // 2
            if circles[middle, Y] < live[t, Y] - reach:
                low = middle + 1
            else:
                high = middle
        for c in range(low, len(circles)):
            dx, dy = circles[c, X] - live[t, X], circles[c, Y] - live[t, Y]
            if dy > reach:
                break
            if abs(dx) > reach + abs(vx) * lapse:
                continue
            cost = ((dx - vx * lapse) ** 2 + (dy - vy * lapse) ** 2) / spread**2
            growth = circles[c, RADIUS] - radius
            if starting:
                along, across = dx * flow_x + dy * flow_y, dx * flow_y - dy * flow_x
                beyond = max(along - 1.3 * speed * lapse, 0.0) + max(-along, 0.0)
                loose = spread + unknown + 0.08 * min(abs(along), speed * lapse)
                cost = min(cost, 3 + (beyond**2 + across**2) / loose**2)
            # Only a bubble that is on its site grows quickly.
            leeway = 0.8 * jitter + 0.025 * radius * math.sqrt(lapse)
            resize = (growth / leeway) ** 2
            if starting:
                quick = 0.25 * usual_radius**2 / radius * (1 if growth > 0 else 0.4)
                if growth > 0 and moving < 0.2 * speed and speed > 0.5 * radius:
                    # In a fast flow it can finish growing and be well away within one frame.
                    resize = min(resize, 1 + (growth / (leeway + 0.4 * quick)) ** 2)
                shift = (dx * dx + dy * dy) / (spread + 0.4 * abs(growth)) ** 2
                cost = min(
                    cost + resize,
                    (1 if growth > 0 else 5) + shift + (growth / (leeway + quick)) ** 2,
                )
            else:
                cost += resize
            cost += 1.5 * math.sqrt(lapse - 1) + 2 / live[t, _SEEN]
            if cost < _MAX_COST and count < len(pairs):
                pairs[count, 0], pairs[count, 1], costs[count] = t, c, cost
                count += 1
    return count


@vectorised
def _extend_tracks(
    live: np.ndarray,
    n_live: int,
    n_tracks: int,
    circles: np.ndarray,
    track: np.ndarray,
    pairs: np.ndarray,
    memory: int,
) -> tuple[int, int]:
    """Take the pairs, cheapest first; forget lost tracks and start one at each circle left."""
    for t in range(n_live):
        live[t, _MISSED] += 1
    for k in range(len(pairs)):
        t, c = pairs[k, 0], pairs[k, 1]
        lapse = live[t, _MISSED]
        if lapse == 0 or track[c] >= 0:
            continue
        track[c] = live[t, _TRACK]
        trust = 1.0 if live[t, _SEEN] == 1 else 0.6
        live[t, _VX] += trust * ((circles[c, X] - live[t, X]) / lapse - live[t, _VX])
        live[t, _VY] += trust * ((circles[c, Y] - live[t, Y]) / lapse - live[t, _VY])
        for column in (X, Y, RADIUS):
            live[t, column] = circles[c, column]
        live[t, _SEEN] += 1
        live[t, _MISSED] = 0
    kept = 0
    for t in range(n_live):
        if live[t, _MISSED] <= min(memory, 2 * live[t, _SEEN] - 1):
            for column in range(live.shape[1]):
                live[kept, column] = live[t, column]
            kept += 1
    for c in range(len(circles)):
        if track[c] < 0:
            track[c] = n_tracks
            for column in range(live.shape[1]):
                live[kept, column] = circles[c, column] if column <= RADIUS else 0.0
            live[kept, _SEEN], live[kept, _TRACK] = 1, n_tracks
            kept += 1
            n_tracks += 1
    return kept, n_tracks
