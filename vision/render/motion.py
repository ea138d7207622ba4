"""From a history to each bubble's place and shape at any instant."""

import numpy as np

from .history import AGES, MERGING_CYCLES, History, flight_cycles
from .layout import place_wall
from .outline import CENTROID_PER_TAPER, POSE, unit_area
from .scene import Scene, heading

SMALLEST_RADIUS_PX = 0.15  # a smaller bubble changes no pixel by more than the noise
LAUNCH_SPEED = 0.3  # of the final speed: surface tension flicks a bubble off its neck
RINGING_CYCLES = 0.55  # period of the shape's oscillation after it is let go
ZIGZAG_CYCLES = 1.1  # period of the path's swing from side to side
RETRACTION_CYCLES = 0.06  # time in which the neck's stub draws back
LIFT_BLUR = 0.5  # radii of blur on a bubble that has lifted out of sight


class Motion:
    """The bubbles of a history as arrays with one entry a life, and their poses."""

    def __init__(self, scene: Scene, history: History) -> None:
        self.scene = scene
        lives = history.lives
        self.sites = np.asarray(history.sites, float).reshape(-1, 2) @ np.array([1, 1j])
        self.site = np.array([life.site for life in lives], int)
        self.birth = np.array([life.birth_frame for life in lives], float)
        self.end = np.array([life.end_frame for life in lives], float)
        self.departs = np.array([life.fate == "departs" for life in lives], bool)
        self.merges = np.array([life.fate == "merges" for life in lives], bool)
        self.host = np.array(
            [life.merges_into if life.fate == "merges" else i for i, life in enumerate(lives)], int
        )
        self.radii = np.array(
            [np.interp(AGES, np.linspace(0, 1, len(x.radii_px)), x.radii_px) for x in lives]
        ).reshape(-1, len(AGES))
        # Each bubble has a phase, a pace and a heading of its own; each site has a depth.
        self.quirks = np.random.default_rng([scene.seed, 4]).uniform(-1, 1, (len(lives), 3))
        depth = np.random.default_rng([scene.seed, 5]).permutation(len(self.sites))
        self.defocus = scene.defocus_px * depth / max(len(self.sites) - 1, 1)
        self.normal = complex(*place_wall(scene).normal) if scene.view == "side" else 0j
        # Far bubbles are painted first: sites at the back of the wall, or out of focus.
        self.farness = (self.sites * self.normal.conjugate()).real if scene.wall_depth_px else depth
        self._plan_merges()
        flight = flight_cycles(scene, 2 * self.radii[:, -1]) * scene.cycle_frames
        self.gone = np.select(
            [self.departs, self.merges], [self.end + flight, self.merged], self.end
        )

    def _plan_merges(self) -> None:
        """Time each merge so that no bubble has two lobes in the frame of its departure."""
        guests = np.flatnonzero(self.merges)
        hosts = self.host[guests]
        on_wall = self.end[guests] < self.end[hosts]
        self.merging = self.end.copy()
        self.merging[guests] = np.maximum(self.end[guests], np.floor(self.end[hosts]) + 1)
        self.merging[guests[on_wall]] = self.end[guests[on_wall]]
        self.merged = self.merging + MERGING_CYCLES * self.scene.cycle_frames
        self.merged[guests[on_wall]] = np.minimum(self.merged[guests], self.end[hosts])[on_wall]
        self.coalesced = np.isin(np.arange(len(self.end)), hosts[on_wall])

        # A host on the wall is pulled towards its guest; a free host swells by the guest's volume.
        self.meal_time = np.zeros(len(self.end))
        self.meal_time[hosts[on_wall]] = self.merging[guests[on_wall]]
        share = (self.radii[guests, -1] / np.maximum(self.radii[hosts, -1], 1e-9)) ** 3
        offset = self.sites[self.site[guests]] - self.sites[self.site[hosts]]
        self.pull = np.zeros(len(self.end), complex)
        self.pull[hosts[on_wall]] = (0.6 * np.minimum(share, 0.5) * offset)[on_wall]
        self.swelling, self.swelling_time = np.zeros((2, len(self.end)))
        self.swelling[hosts[~on_wall]] = share[~on_wall]
        self.swelling_time[hosts[~on_wall]] = self.merging[guests[~on_wall]]

    def visible(self, frame: int) -> np.ndarray:
        """The poses in one frame, in the order of painting, with the lobes of a bubble together."""
        lives = np.flatnonzero((self.birth < frame) & (frame < self.gone))
        poses = self.poses(lives, np.full(len(lives), float(frame)))
        guests = np.flatnonzero(self.merges[lives] & (frame > self.merging[lives]))
        if len(guests):
            who = lives[guests]
            hosts = self.poses(self.host[who], np.full(len(who), float(frame)))
            done = _ease((frame - self.merging[who]) / (self.merged[who] - self.merging[who]))
            poses["origin"][guests] += done * (hosts["origin"] - poses["origin"][guests])
            poses["across"][guests] *= 1 - 0.3 * done
            poses["axis"][guests] *= 1 - 0.3 * done
            poses["label"][guests] = hosts["label"]
        owner = poses["label"] - 1
        # Seen from above, a bubble that has left the wall passes over those still on it.
        layer = -self.farness[self.site[owner]] if self.normal else frame >= self.end[owner]
        order = np.lexsort((-owner, layer))
        return poses[order[abs(poses["across"][order]) > SMALLEST_RADIUS_PX]]

    def poses(self, lives: np.ndarray, frames: np.ndarray) -> np.ndarray:
        """The pose of each of some lives at a time of its own."""
        scene = self.scene
        birth, end = self.birth[lives], self.end[lives]
        age = np.clip((frames - birth) / (end - birth), 0, 1)
        step = np.minimum((age * (len(AGES) - 1)).astype(int), len(AGES) - 2)
        before, after = self.radii[lives, step], self.radii[lives, step + 1]
        radius = before + (after - before) * (age * (len(AGES) - 1) - step)
        flight = self.departs[lives] * np.maximum(frames - end, 0) / scene.cycle_frames

        merging = MERGING_CYCLES * scene.cycle_frames
        swollen = self.swelling[lives] * _ease((frames - self.swelling_time[lives]) / merging)
        size = np.cbrt(1 + swollen) * np.maximum(1 - scene.condensation * flight, 0)
        pull = self.pull[lives] * _ease((frames - self.meal_time[lives]) / merging)

        poses = np.zeros(len(lives), POSE)
        poses["label"] = lives + 1
        poses["foot"] = self.sites[self.site[lives]] + pull
        poses["blur"] = self.defocus[self.site[lives]]
        poses["strength"] = 1
        shape = self._from_side if scene.view == "side" else self._from_above
        shape(poses, lives, age * self.departs[lives], radius, size, flight)
        return poses

    def _travel(self, lives: np.ndarray, flight: np.ndarray, launch: float) -> np.ndarray:
        """Pixels covered since departure by bubbles that near their final speed exponentially."""
        scene = self.scene
        lag = (1 - launch) * scene.acceleration_cycles
        cycles = flight + lag * np.expm1(-flight / scene.acceleration_cycles)
        # Bubbles of one site keep nearly one pace, so that they seldom overtake one another.
        pace = scene.speed * (1 + 0.05 * self.quirks[lives, 1])
        return pace * cycles * np.maximum(2 * self.radii[lives, -1], scene.diameter_px)

    def _from_side(
        self,
        poses: np.ndarray,
        lives: np.ndarray,
        ripeness: np.ndarray,
        radius: np.ndarray,
        size: np.ndarray,
        flight: np.ndarray,
    ) -> None:
        """A cap grows into a necked bubble, which is let go, rings, flattens and zigzags."""
        scene, normal = self.scene, self.normal
        phase = np.pi * self.quirks[lives, 0]
        standing = 0.45 + 0.55 * ripeness**1.5
        taper = scene.neck * ripeness**3
        aspect = 1 + (scene.elongation - 1) * ripeness**2
        width = radius * np.sqrt(np.pi / (unit_area(taper, standing) * aspect))
        height = width * aspect
        centre = height * (standing + CENTROID_PER_TAPER * taper)

        # Once free it keeps its volume, less what condenses, as its shape changes.
        ringing = 0.5 + 0.5 * np.cos(2 * np.pi * flight / RINGING_CYCLES)
        flatness = 1 - np.exp(-((flight / RINGING_CYCLES) ** 2)) * (0.6 + 0.4 * ringing)
        swing = np.sin(2 * np.pi * flight / ZIGZAG_CYCLES + phase)
        wobble = scene.wobble * _ease(flight / RINGING_CYCLES)
        quiver = 1 + 0.15 * wobble * np.sin(2 * np.pi * flight / RINGING_CYCLES + 3 * phase)
        squash = (scene.flattening / aspect) ** flatness * quiver
        stub = taper * np.exp(-((flight / RETRACTION_CYCLES) ** 2)) - 0.2 * wobble * flatness
        size = size * np.cbrt((3 + taper**2) / (3 + stub**2) / squash)

        travel = self._travel(lives, flight, LAUNCH_SPEED)
        sway = 0.5 * wobble * radius * (swing - np.sin(phase))
        if scene.wall_side in ("left", "right"):
            # The bubble is thrown clear of a vertical wall, and buoyancy takes it along the wall.
            reach = 2 * scene.lift_off * np.maximum(radius, 1e-9)
            away = reach * -np.expm1(-travel / reach)
            upward = 1j * normal * np.sign(-normal.real)
            path = normal * (away + 0.2 * sway) + upward * (travel - away)
            turn = np.angle(upward / normal) * _ease(travel / reach / 2)
        else:
            upward = -1j if scene.wall_side == "bottom" else 1j
            path, turn = upward * (travel + 1j * sway), np.zeros(len(lives))

        direction = normal * np.exp(1j * (turn + 0.45 * wobble * swing))
        lean = 0.15 * scene.wobble * ripeness * np.sin(4 * ripeness + phase)
        poses["across"] = 1j * direction * width * size
        poses["axis"] = direction * height * size * squash * (1 + 1j * lean * (1 - flatness))
        poses["taper"] = stub
        poses["bend"] = 0.2 * wobble * np.cos(2 * np.pi * flight / ZIGZAG_CYCLES + phase)
        poses["origin"] = (
            poses["foot"]
            + normal * centre * (1 + 1j * lean)
            + path
            - CENTROID_PER_TAPER * stub * poses["axis"]
        )
        poses["normal"] = normal
        poses["attached"] = np.exp(-flight / RETRACTION_CYCLES)

    def _from_above(
        self,
        poses: np.ndarray,
        lives: np.ndarray,
        ripeness: np.ndarray,
        radius: np.ndarray,
        size: np.ndarray,
        flight: np.ndarray,
    ) -> None:
        """A disc grows in place, then slides off, condenses or lifts out of focus."""
        scene = self.scene
        phase = np.pi * self.quirks[lives, 0]
        veer = np.radians(scene.flow_scatter_deg) * self.quirks[lives, 2]
        direction = complex(*heading(scene.flow_deg)) * np.exp(1j * veer)
        swing = np.sin(2 * np.pi * flight / ZIGZAG_CYCLES + phase)
        sway = 0.2 * scene.wobble * radius * _ease(flight / RINGING_CYCLES) * swing
        poses["origin"] = poses["foot"] + direction * (self._travel(lives, flight, 0) + 1j * sway)
        oval = 1 + 0.05 * scene.wobble * ripeness * swing
        poses["across"] = 1j * direction * radius * size / oval
        poses["axis"] = direction * radius * size * oval
        if scene.lift_cycles is not None:
            lifted = np.minimum(flight / scene.lift_cycles, 1)
            poses["blur"] += LIFT_BLUR * radius * lifted
            poses["strength"] = 1 - _ease(lifted)


def _ease(share: np.ndarray) -> np.ndarray:
    """From 0 to 1, starting and ending gently."""
    share = np.clip(share, 0, 1)
    return share**2 * (3 - 2 * share)
