"""Looks that follow from optics: rays traced through a sphere of vapour to random surroundings."""

from collections.abc import Iterator

import numpy as np

from .disc import GLOW, LENS, RADIUS, SIDE, THROUGH, U, V
from .draws import Draws, bump, step


def traced_back(draws: Draws, look: np.ndarray, level: float) -> None:
    """A diffuser behind the bubble. The narrower it is, the thicker the dark rim."""
    half, edge, room = draws.scale(0.15, 1.1), draws.scale(0.05, 0.8), draws.scale(0.02, 0.5)
    wide, tilt = draws.scale(0.75, 1.33), draws.normal(0.2 * half)
    square = draws.chance(0.4)
    lamps = _lamps(draws) if draws.chance(0.25) else None
    for share, x, y, z in _rays(draws):
        spread = np.arccos(z) / (np.hypot(x, y) + 1e-6)
        across, down = np.abs(x * spread * wide - tilt), np.abs(y * spread / wide)
        off = np.maximum(across, down) if square else np.hypot(across, down)
        look[..., THROUGH] += share * (room + (1 - room) * step(half - off, edge))
        if lamps is not None:
            look[..., GLOW] += share * _shine(lamps, x, y, z)
    bent = look[..., THROUGH] * draws.between(0, 1) * (RADIUS < 0.75)
    look[..., THROUGH] -= bent
    look[..., LENS] += bent


def traced_front(draws: Draws, look: np.ndarray, level: float) -> None:
    """A wall behind the bubble and lamps before it. Total reflection shows the wall at the rim."""
    lamps, gloss = _lamps(draws), draws.chance(0.65) * draws.scale(0.005, 0.25)
    lobe = draws.chance(0.6) * draws.between(0.2, 1)  # metal is dark from any other direction
    lobe_width, shadow = draws.scale(0.15, 0.9), draws.between(0.5, 1.2)
    room = level * draws.scale(0.05, 1.5)
    grazing = draws.chance(0.4) * draws.scale(0.1, 1.5)  # neighbours and the far wall, lit
    turns, phase = draws.count(1, 25), draws.angle()
    for number, (share, x, y, z) in enumerate(_rays(draws)):
        on_wall = step(z, 0.2)
        wall = share * on_wall * (1 - lobe + lobe * bump(np.arccos(z), lobe_width))
        look[..., LENS if number else THROUGH] += wall * (shadow if number else 1)
        glow = (1 - on_wall) * room + _shine(lamps, x, y, z)
        if gloss:
            glow += on_wall * gloss * _shine(lamps, x, y, -z)
        if grazing:
            around = np.arctan2(y, x)
            beads = np.cos(turns * around + 3 * np.sin(2 * around + phase)) + np.cos(around + phase)
            glow += grazing * bump(z - 0.2, 0.18) * np.maximum(beads, 0)
        look[..., GLOW] += share * glow
    np.minimum(look, 3, out=look)
    if draws.chance(0.6):  # the bubble shades the wall that its rim shows
        rim = step(RADIUS - draws.between(0.7, 0.95), draws.scale(0.05, 0.4))
        look *= (1 - draws.between(0.05, 0.6) * rim)[..., None]


def _rays(draws: Draws) -> Iterator[tuple[np.ndarray, ...]]:
    """The share of the light and its direction, after meeting the surface once, twice and thrice.

    The camera looks along z. Waves on the surface shift the place at which each ray meets it.
    """
    index, u, v = draws.between(1.2, 1.36), U, V
    if draws.chance(0.4):
        grain, height = draws.scale(12, 50), draws.scale(0.04, 0.4) * (1 - RADIUS**2) ** 1.5
        u, v = U + height * draws.field(SIDE, grain), V + height * draws.field(SIDE, grain)
    radius = np.hypot(u, v) + 1e-6
    sine = np.minimum(radius, 0.9999) ** draws.scale(1, 1.0 + draws.chance(0.3))  # flattened
    outer, inner = np.arcsin(sine), np.arcsin(np.minimum(index * sine, 1))
    before, after = np.cos(outer), np.maximum(np.cos(inner), 0)
    reflected = 0.5 * ((index * before - after) / (index * before + after)) ** 2
    reflected += 0.5 * ((before - index * after) / (before + index * after)) ** 2
    passed, bend = (1 - reflected) ** 2, 2 * (inner - outer)
    for share, turn in (
        (reflected, np.pi - 2 * outer),
        (passed, bend),
        (passed * reflected, bend + 2 * inner - np.pi),
    ):
        aside = np.sin(turn) / radius
        yield share, u * aside, v * aside, np.cos(turn)


def _lamps(draws: Draws) -> np.ndarray:
    """Rows of a direction, the angle of a ring about it (0 for a spot), a width and a radiance."""
    lamps = []
    for _ in range(draws.count(1, 3)):
        ring = draws.chance(0.25) * draws.between(0.2, 1.2)
        off = draws.between(0, 0.2) if ring else draws.between(0, 1.9)
        aside = np.sin(off) * np.exp(1j * draws.angle())
        width = draws.scale(0.05, 0.2) if ring else draws.scale(0.1, 0.6)
        radiance = draws.scale(0.3, 8) / width
        lamps.append([aside.real, aside.imag, -np.cos(off), ring, width, radiance])
    return np.array(lamps, np.float32)


def _shine(lamps: np.ndarray, x: np.ndarray, y: np.ndarray, z: np.ndarray) -> np.ndarray:
    light = np.zeros_like(x)
    for a, b, c, ring, width, radiance in lamps:
        off = np.arccos(np.clip(a * x + b * y + c * z, -1, 1))
        light += radiance * step(width - np.abs(off - ring), width)
    return light
