"""When each bubble is born, how it grows and how its time on the wall ends. Nothing is drawn."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ...calibration.errors import InputError
from .layout import place_sites
from .scene import Scene

AGES = np.linspace(0, 1, 129)  # shares of a life on the wall at which its radius is tabulated
MERGING_CYCLES = 0.08  # time in which two bubbles become one
LONGEST_FLIGHT_CYCLES = 60  # bounds the run-up of a scene whose bubbles hardly move
CHASER_SIZE = 0.45  # of the leader's diameter, when the bubble that follows it is sucked in


@dataclass(frozen=True, eq=False, kw_only=True)
class Life:
    """One bubble's time on the wall. Times are in frames and need not be whole or positive.

    Attributes
    ----------
    site
        Row of `History.sites`.
    birth_frame, end_frame
        When it appears, and when it meets its fate.
    radii_px
        Radius of the circle with the outline's area, at evenly spaced times from birth to end.
    fate
        It ``departs``, it ``collapses`` in place, or it ``merges`` into another bubble.
    merges_into
        That bubble's index in `History.lives`. While that bubble is on the wall, its own
        ``radii_px`` include what it gains.
    """

    site: int
    birth_frame: float
    end_frame: float
    radii_px: Sequence[float] | np.ndarray
    fate: Literal["departs", "collapses", "merges"] = "departs"
    merges_into: int | None = None

    def radius_at(self, frame: np.ndarray | float) -> np.ndarray:
        """The radius at some times, in pixels."""
        times = np.linspace(self.birth_frame, self.end_frame, len(self.radii_px))
        return np.asarray(np.interp(frame, times, self.radii_px))


@dataclass(frozen=True, eq=False, kw_only=True)
class History:
    """The sites, one row (x, y) in pixels each, and the lives of their bubbles."""

    sites: Sequence[tuple[float, float]] | np.ndarray
    lives: Sequence[Life]

    def __post_init__(self) -> None:
        sites = np.asarray(self.sites, float)
        if len(sites) and (sites.shape[1:] != (2,) or not np.isfinite(sites).all()):
            raise InputError("Give the history's sites as rows (x, y) of finite numbers.")
        for index, life in enumerate(self.lives):
            if fault := self._fault(index, life):
                raise InputError(f"Life {index} of the history: {fault}.")

    def _fault(self, index: int, life: Life) -> str | None:
        radii = np.asarray(life.radii_px, float)
        if not 0 <= life.site < len(self.sites):
            return f"site must be 0 to {len(self.sites) - 1}"
        if not -math.inf < life.birth_frame < life.end_frame < math.inf:
            return "birth_frame must come before end_frame"
        if radii.ndim != 1 or len(radii) < 2 or not np.all(np.isfinite(radii) & (radii >= 0)):
            return "radii_px must be two or more numbers, none negative"
        if life.fate not in ("departs", "collapses", "merges"):
            return "fate must be 'departs', 'collapses' or 'merges'"
        if life.fate == "departs" and radii[-1] == 0:
            return "a bubble that departs must end with a radius above 0"
        host = life.merges_into
        if life.fate == "merges" and (host == index or host not in range(len(self.lives))):
            return "merges_into must be the index of another life"
        return None


def flight_cycles(scene: Scene, diameter_px: np.ndarray | float) -> np.ndarray:
    """How long after its departure a bubble can still be seen."""
    # A quarter is kept in hand for slow bubbles and curved paths.
    pace = 0.75 * scene.speed * np.maximum(diameter_px, scene.diameter_px)
    way = math.hypot(*scene.shape) + 2 * np.asarray(diameter_px)
    limit = min(LONGEST_FLIGHT_CYCLES, scene.lift_cycles or math.inf)
    if scene.condensation > 0:
        limit = min(limit, 1 / scene.condensation)
    return np.minimum(way / np.maximum(pace, 1e-9) + scene.acceleration_cycles, limit)


def invent_history(scene: Scene) -> History:
    """Let each site of the scene repeat its cycle, with scatter and with the scene's mishaps."""
    sites = place_sites(scene)
    run_up = 0.0 if scene.start_bare else 2 + float(flight_cycles(scene, scene.diameter_px))
    cycles = [Cycle(scene, site, -run_up * scene.cycle_frames) for site in range(len(sites))]
    lives: list[Life] = []
    # Lives are settled in the order of their ends, so each meets the neighbours of its own time.
    while running := [cycle for cycle in cycles if cycle.life.birth_frame < scene.frames]:
        cycle = min(running, key=lambda cycle: cycle.life.end_frame)
        if meeting := _first_meeting(scene, sites, cycle, running):
            _coalesce(scene, lives, *meeting)
        else:
            lives.append(cycle.life)
            cycle.renew(cycle.life.end_frame, len(lives) - 1)
    return History(sites=sites, lives=lives)


class Cycle:
    """One site's habits, and the bubble that is on it now."""

    def __init__(self, scene: Scene, site: int, start: float) -> None:
        self.scene, self.site = scene, site
        # Locked sites draw their times from equal streams of random numbers.
        locked = {site}
        for _ in scene.locked_sites:
            locked.update(*(pair for pair in scene.locked_sites if locked.intersection(pair)))
        self.timing = np.random.default_rng([scene.seed, 2, min(locked)])
        self.sizing = np.random.default_rng([scene.seed, 3, site])
        self.period = scene.cycle_frames * _scattered(self.timing, scene.site_scatter)
        self.radius = scene.diameter_px / 2 * _scattered(self.sizing, scene.site_scatter)
        self.life = self._grow(start + self.period * self.timing.random())

    def renew(self, vacated: float, previous: int) -> None:
        """Start the next bubble, once the life with index ``previous`` has left the site."""
        scene = self.scene
        if self.timing.random() < scene.chasing and self.life.fate == "departs":
            # The leader is sucked at when it has risen about as far as the chaser has grown.
            caught = vacated + CHASER_SIZE / scene.speed * scene.cycle_frames
            self.life = Life(
                site=self.site,
                birth_frame=vacated,
                end_frame=max(caught, math.ceil(vacated) + 1),
                radii_px=CHASER_SIZE * self.life.radii_px[-1] * AGES**scene.growth_exponent,
                fate="merges",
                merges_into=previous,
            )
            return
        if self.life.fate == "merges":
            vacated += MERGING_CYCLES * scene.cycle_frames
        wait = scene.waiting * self.period * _scattered(self.timing, scene.cycle_scatter)
        self.life = self._grow(vacated + wait)

    def _grow(self, birth: float) -> Life:
        scene = self.scene
        growth = (1 - scene.waiting) * self.period * _scattered(self.timing, scene.cycle_scatter)
        radius = self.radius * _scattered(self.sizing, scene.cycle_scatter)
        life = Life(
            site=self.site,
            birth_frame=birth,
            end_frame=birth + growth,
            radii_px=radius * AGES**scene.growth_exponent,
        )
        if self.timing.random() < scene.collapse:
            swelling = (4 * AGES * (1 - AGES)) ** scene.growth_exponent
            return replace(life, radii_px=0.65 * radius * swelling, fate="collapses")
        return life


def _scattered(rng: np.random.Generator, scatter: float) -> float:
    """A log-normal factor near 1, without the far tails."""
    return math.exp(scatter * min(max(rng.standard_normal(), -2), 2))


def _first_meeting(
    scene: Scene, sites: np.ndarray, cycle: Cycle, running: list[Cycle]
) -> tuple[float, Cycle, Cycle] | None:
    """When the bubble of ``cycle`` first touches a neighbour that it coalesces with."""
    life = cycle.life
    if scene.coalescence == 0 or life.fate != "departs":
        return None
    meetings = []
    for other in running:
        start = max(life.birth_frame, other.life.birth_frame)
        if other is cycle or other.life.fate != "departs" or start >= life.end_frame:
            continue
        times = start + AGES * (life.end_frame - start)
        radii = life.radius_at(times), other.life.radius_at(times)
        distance = math.dist(sites[cycle.site], sites[other.site])
        touching = (radii[0] + radii[1] >= distance) & (times > start)
        if touching.any() and cycle.sizing.random() < scene.coalescence:
            at = touching.argmax()
            pair = (cycle, other) if radii[0][at] >= radii[1][at] else (other, cycle)
            meetings.append((float(times[at]), *pair))
    return min(meetings, key=lambda meeting: meeting[0], default=None)


def _coalesce(scene: Scene, lives: list[Life], time: float, large: Cycle, small: Cycle) -> None:
    """The large bubble takes in the small one, and the jolt throws it off the wall."""
    merging = MERGING_CYCLES * scene.cycle_frames
    host, guest = large.life, small.life
    end = time + 2 * merging
    times = host.birth_frame + AGES * (end - host.birth_frame)
    gained = np.clip((times - time) / merging, 0, 1) * guest.radius_at(time) ** 3
    large.life = replace(host, end_frame=end, radii_px=np.cbrt(host.radius_at(times) ** 3 + gained))
    small.life = replace(
        guest,
        end_frame=time,
        radii_px=guest.radius_at(guest.birth_frame + AGES * (time - guest.birth_frame)),
        fate="merges",
        merges_into=len(lives),
    )
    for cycle in (large, small):
        lives.append(cycle.life)
        cycle.renew(cycle.life.end_frame, len(lives) - 1)
