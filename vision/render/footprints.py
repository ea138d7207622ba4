"""The view from below: the dry patch under each bubble, and the microlayer around it.

A patch grows, then the liquid closes over it as its bubble leaves. Its outline is
``radius (1 + a cos(2θ + φ) + b cos(3θ + ψ))``, scaled to the area of the circle. Patches that touch
are one: the dry wall is their union.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np
from skimage.measure import find_contours

from .history import Cycle, History, Life
from .layout import place_sites
from .scene import Scene

LOBE_DEPTHS = np.array([0.16, 0.1])  # in radii, at the most, with wobble = 1
WET_MARGIN_PX = 1.0  # of liquid around a site, before it can nucleate
POSTPONEMENT_FRAMES = 0.25  # step by which the birth at a dry site is put off
RUN_UP_CYCLES = 3
FAR_PX = 4.0  # depths outside a patch are needed only this far


def footprint_radius(scene: Scene, life: Life, frame: float) -> float:
    """The life's radii, reached early enough to leave the scene's time for rewetting."""
    age = (frame - life.birth_frame) / (life.end_frame - life.birth_frame)
    if not 0 < age < 1:
        return 0.0
    grown = age / (1 - scene.rewetting)
    if grown <= 1:
        return float(np.interp(grown, np.linspace(0, 1, len(life.radii_px)), life.radii_px))
    return float(life.radii_px[-1] * np.sqrt(1 - (1 - (1 - age) / scene.rewetting) ** 2))


def invent_footprints(scene: Scene) -> History:
    """Let each site repeat its cycle. One that lies under a neighbour's patch waits to be wet."""
    sites = place_sites(scene)
    start = 0.0 if scene.start_bare else -RUN_UP_CYCLES * scene.cycle_frames
    cycles = [Cycle(scene, site, start) for site in range(len(sites))]
    lives: list[Life] = []
    latest: dict[int, int] = {}
    places = sites @ np.array([1, 1j])
    while running := [cycle for cycle in cycles if cycle.life.birth_frame < scene.frames]:
        cycle = min(running, key=lambda cycle: cycle.life.birth_frame)
        life, here = cycle.life, places[cycle.site]
        near = np.flatnonzero(abs(places - here) < 2 * max(life.radii_px) + scene.diameter_px)
        if any(
            _depth(scene, latest[site], radius, here - places[site]) > -WET_MARGIN_PX
            for site in near.tolist()
            if site in latest
            and (radius := footprint_radius(scene, lives[latest[site]], life.birth_frame))
        ):
            cycle.life = replace(
                life,
                birth_frame=life.birth_frame + POSTPONEMENT_FRAMES,
                end_frame=life.end_frame + POSTPONEMENT_FRAMES,
            )
            continue
        latest[cycle.site] = len(lives)
        lives.append(life)
        cycle.renew(life.end_frame, len(lives) - 1)
    return History(sites=sites, lives=lives)


class Footprints:
    """The dry patches of a history. ``shift`` is the camera's shake, as x + iy."""

    def __init__(self, scene: Scene, history: History) -> None:
        self.scene, self.lives = scene, history.lives
        self.sites = np.asarray(history.sites, float).reshape(-1, 2) @ np.array([1, 1j])
        self.birth = np.array([life.birth_frame for life in self.lives], float)
        self.end = np.array([life.end_frame for life in self.lives], float)
        self.heater = (
            np.ones(scene.shape, bool) if scene.heater is None else scene.heater.mask(scene.shape)
        )

    def draw(self, frame: float, shift: complex) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each pixel: its depth inside the dry wall, its label, and the microlayer's level."""
        scene = self.scene
        depth = np.full(scene.shape, -FAR_PX, np.float32)
        labels, film = np.zeros(scene.shape, np.int32), np.zeros(scene.shape, np.float32)
        for index in np.flatnonzero((self.birth < frame) & (frame < self.end)).tolist():
            life = self.lives[index]
            if not (radius := footprint_radius(scene, life, frame)):
                continue
            centre = self.sites[life.site] + shift
            # The microlayer is laid down as the bubble grows, and is used up when it stops.
            age = (frame - life.birth_frame) / (life.end_frame - life.birth_frame)
            width = scene.microlayer * radius * max(1 - (age / (1 - scene.rewetting)) ** 4, 0)
            reach = 1.6 * radius + width + FAR_PX
            box = tuple(
                slice(*np.clip([int(middle - reach), int(middle + reach) + 2], 0, size))
                for middle, size in zip((centre.imag, centre.real), scene.shape, strict=True)
            )
            y, x = np.ogrid[box]
            own = _depth(scene, index, radius, x + 1j * y - centre)
            labels[box][(own >= 0) & (own > depth[box])] = index + 1
            np.maximum(depth[box], own, out=depth[box])
            if width:
                waves = 0.5 + 0.5 * np.cos(2 * np.pi * own / scene.fringe_px)
                fading = np.sqrt(np.clip(1 + own / width, 0, 1))
                level = fading * (scene.microlayer_level + scene.fringes * waves)
                film[box] = np.where(abs(level) > abs(film[box]), level, film[box])
        return depth, labels, film

    def paint(self, picture: np.ndarray, frame: int, shift: complex) -> None:
        """Put the patches on a picture of the wet wall."""
        scene = self.scene
        lag = scene.thermal_lag_frames
        ago = np.arange(int(4 * lag) + 1)
        weights = np.exp(-ago / lag) if lag else np.ones(1)
        dryness = np.zeros(scene.shape, np.float32)
        for earlier, weight in zip(frame - ago, weights / weights.sum(), strict=True):
            depth, _, film = self.draw(float(earlier), shift)
            dryness += weight * (film + np.clip(0.5 + depth, 0, 1) * (1 - film))
        picture *= 1 - scene.contrast * dryness

    def dry_share_and_line(self, frame: int, shift: complex) -> tuple[float, float]:
        """The share of the heater that is dry, and its contact line in pixels a square pixel."""
        depth = self.draw(frame, shift)[0]
        lines = find_contours(depth, 0, mask=self.heater)
        length = sum(np.hypot(*np.diff(line, axis=0).T).sum() for line in lines)
        return float(np.clip(0.5 + depth, 0, 1)[self.heater].mean()), length / self.heater.sum()


def _depth(scene: Scene, life: int, radius: float, offset: np.ndarray) -> np.ndarray:
    """How far inside one patch some points lie, along its radii."""
    oval, threefold = _lobes(scene.seed, life, scene.wobble)
    distance = abs(offset)
    turn = offset / (distance + 1e-9)
    outline = 1 + (turn * turn * (oval + threefold * turn)).real
    size = np.sqrt(1 + (abs(oval) ** 2 + abs(threefold) ** 2) / 2)
    return np.asarray(radius / size * outline - distance)


@lru_cache(maxsize=4096)
def _lobes(seed: int, life: int, wobble: float) -> tuple[complex, complex]:
    rng = np.random.default_rng([seed, 10, life])
    oval, threefold = wobble * LOBE_DEPTHS * rng.random(2) * np.exp(2j * np.pi * rng.random(2))
    return complex(oval), complex(threefold)
