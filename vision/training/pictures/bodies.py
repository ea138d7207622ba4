"""The shapes of bubbles, and where they lie."""

from dataclasses import dataclass, replace

import numpy as np

from ..example import POINTS
from .backdrops import SIDE_PX
from .draws import Draws

ANGLES = 2 * np.pi * np.arange(POINTS) / POINTS
CIRCLE = np.exp(1j * ANGLES)
MOST_TRIES = 450  # at placing a bubble, which bounds the cost of a swarm
HARMONICS = np.arange(2, 8)
WAVES = np.exp(1j * HARMONICS[:, None] * ANGLES)


@dataclass(frozen=True)
class Body:
    """A bubble: radii about its centre, then a stretch. Points are complex, x + iy."""

    centre: complex
    radius_px: float
    radii: np.ndarray  # about 1, at each of ANGLES
    stretch: float = 1.0
    lean: float = 0.0  # the direction of the stretch
    floor_px: float = np.inf  # the row at which a wall cuts it off
    mirrored: bool = False  # it is the wall's image of this bubble

    def axes(self) -> tuple[complex, complex]:
        """Where the unit steps along x and y go."""
        even, odd = (self.stretch + 1 / self.stretch) / 2, (self.stretch - 1 / self.stretch) / 2
        skew = odd * complex(np.cos(2 * self.lean), np.sin(2 * self.lean))
        return self.radius_px * (even + skew), self.radius_px * 1j * (even - skew)

    def outline(self) -> np.ndarray:
        unit, (right, down) = self.radii * CIRCLE, self.axes()
        points = self.centre + unit.real * right + unit.imag * down
        return points.real + 1j * np.minimum(points.imag, self.floor_px)


def draw_body(draws: Draws, centre: complex, diameter_px: float, wobble: float) -> Body:
    """``wobble`` runs from 0, where surface tension keeps every bubble round, to about 1."""
    wobble *= min(1, diameter_px / 18) * draws.between(0.2, 1.3)
    amplitudes = draws.white(2, len(HARMONICS)) * 0.3 * wobble / HARMONICS ** draws.between(1.2, 2)
    radii = np.exp(((amplitudes[0] + 1j * amplitudes[1]) @ WAVES).real)
    if draws.chance(0.25 * wobble):  # a cap, or a slug's flat tail
        facing = np.cos(ANGLES - draws.angle()).clip(1e-3) / draws.between(0.3, 0.8)
        radii = (radii**-5 + facing**5) ** -0.2
    elif draws.chance(0.12 * wobble):  # a slug, or a body squared off by its neighbours
        turned, power = ANGLES - draws.angle(), draws.between(2.5, 4)
        wide, long = np.abs(np.sin(turned)), np.abs(np.cos(turned)) / draws.scale(1, 2.5)
        radii *= 0.8 * (wide**power + long**power) ** (-1 / power)
    elif draws.chance(0.08 * wobble):
        radii = _with_cone(draws, radii, draws.angle())
    elif draws.chance(0.15 * wobble):  # two bubbles that have just merged
        radii *= 1 + draws.between(0.1, 0.3) * np.cos(2 * ANGLES + draws.angle())
    elif draws.chance(0.25 * wobble):  # several that have run together, with creases between
        radii = np.sqrt(radii) * _clump(draws)
    stretch = float(np.exp(abs(draws.normal(0.015 + 0.26 * wobble))))
    return Body(centre, diameter_px / 2, radii, min(stretch, 2), draws.angle())


def _clump(draws: Draws) -> np.ndarray:
    """The union of a few discs that all hold the centre."""
    radii = np.full(POINTS, 0.6)
    for _ in range(draws.count(2, 5)):
        size = draws.between(0.45, 0.85)
        middle = size * draws.between(0.5, 0.95) * np.exp(1j * (draws.angle() - ANGLES))
        radii = np.maximum(radii, middle.real + np.sqrt(size**2 - middle.imag**2))
    return radii / radii.mean()


def _with_cone(draws: Draws, radii: np.ndarray, towards: float) -> np.ndarray:
    """A balloon: the body runs out into a blunt cone."""
    off = np.abs((ANGLES - towards + np.pi) % (2 * np.pi) - np.pi)
    length = draws.between(1.3, 2.2)
    tangent = np.arccos(1 / (length * draws.between(1.1, 1.8)))
    return 0.85 * radii * np.minimum(1 / np.cos(np.maximum(tangent - off, 0)), length)


def scatter(
    draws: Draws, typical_px: float, cover: float, wobble: float, apart: bool
) -> list[Body]:
    """Bubbles whose areas add up to ``cover`` of the picture. Those kept ``apart`` only touch."""
    spread, clinging = draws.between(0.1, 0.75), draws.between(0, 0.6) * draws.chance(0.7)
    bodies: list[Body] = []
    centres, radii, area = np.zeros(MOST_TRIES, complex), np.zeros(MOST_TRIES), 0.0
    for _ in range(MOST_TRIES):
        diameter = min(max(typical_px * np.exp(draws.normal(spread)), 3), 320)
        centre = complex(draws.between(-5, SIDE_PX + 5), draws.between(-5, SIDE_PX + 5))
        count = len(bodies)
        if count and draws.chance(clinging):
            other = int(draws.between(0, count))
            reach = (radii[other] + diameter / 2) * draws.between(0.85 if apart else 0.55, 1.05)
            centre = centres[other] + reach * np.exp(1j * draws.angle())
        gaps = np.abs(centres[:count] - centre) / (radii[:count] + diameter / 2)
        if count and gaps.min() < (0.84 if apart else 0.25):
            continue
        centres[count], radii[count] = centre, diameter / 2
        bodies.append(draw_body(draws, complex(centre), diameter, wobble))
        area += np.pi / 4 * diameter**2
        if area > cover * SIDE_PX**2:
            break
    return bodies


def boil_in_flow(draws: Draws, typical_px: float, wobble: float) -> list[Body]:
    """Many small bubbles on a heater, and a few large ones, that a flow has drawn out one way."""
    bodies = scatter(draws, draws.scale(8, 24), draws.scale(0.04, 0.45), 0.5 * wobble, True)
    large = scatter(draws, 1.6 * typical_px, draws.scale(0.03, 0.5), 0.3 + wobble, True)
    for each in large:  # it has swept up most of those in its way
        bodies = [
            body
            for body in bodies
            if abs(body.centre - each.centre) > each.radius_px or draws.chance(0.15)
        ]
    lean, drawn = draws.angle(), draws.between(0, 0.35)
    return [
        replace(
            body,
            stretch=min(body.stretch * np.exp(drawn * draws.between(0, 1)), 2),
            lean=lean + draws.normal(0.3),
        )
        for body in bodies + large
    ]


def grow_on_wall(draws: Draws, row: float, typical_px: float, wobble: float) -> list[Body]:
    """Caps, bubbles on stems, and bubbles that rest on their followers, along a wall."""
    bodies, column = [], draws.between(0, 40)
    spacing, depth = draws.scale(0.8, 3), draws.chance(0.3) * draws.between(0, 0.6) * typical_px
    while column < SIDE_PX:
        diameter, foot = typical_px * draws.scale(0.4, 1.5), row + draws.between(0, depth)
        body = draw_body(draws, complex(column, 0), diameter, 0.6 * wobble)
        if draws.chance(0.25):
            body = replace(body, radii=_with_cone(draws, body.radii, np.pi / 2))
        elif draws.chance(0.3):
            stem = np.exp(-np.abs(ANGLES - np.pi / 2) / draws.between(0.25, 0.7))
            body = replace(body, radii=body.radii * (1 + draws.between(0.2, 0.7) * stem))
        sunk = draws.between(0, 0.15) if draws.chance(0.6) else draws.between(0.1, 0.55)
        lift = foot - body.outline().imag.max() + sunk * diameter
        body = replace(body, centre=body.centre + 1j * lift, floor_px=foot)
        bodies.append(body)
        while draws.chance(0.35):
            size = typical_px * draws.scale(0.7, 1.6)
            above = draw_body(draws, complex(column + draws.normal(0.1 * size), 0), size, wobble)
            if draws.chance(0.3):  # it still hangs on the lower one by a neck
                above = replace(above, radii=_with_cone(draws, above.radii, np.pi / 2))
            lift = bodies[-1].outline().imag.min() - above.outline().imag.max()
            lift += draws.between(-0.1, 0.25) * min(size, diameter)
            bodies.append(replace(above, centre=above.centre + 1j * lift, floor_px=foot))
        column += (diameter + typical_px) / 2 * spacing * draws.between(0.8, 1.4)
    return bodies
