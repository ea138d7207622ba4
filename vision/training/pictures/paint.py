"""Lay bubbles over a picture."""

from functools import partial

import cv2
import numpy as np

from ...compiled import compiled
from .bodies import Body
from .disc import GLOW, LENS, THROUGH
from .draws import Draws, blur
from .looks import draw_look

LOOK_SIDES = (96, 48, 24, 12, 6)  # small bubbles read a shrunken look, or thin rings would alias


class Painter:
    """Paints bubbles under one light, no two quite alike."""

    def __init__(self, draws: Draws, light: str, level: float, backdrop: np.ndarray) -> None:
        self.draws = draws
        first = draw_look(draws, light, level)
        looks = [first]
        other = draw_look(draws, light, level)
        for most in (0.35, 0.8):
            share = draws.between(0, most)
            looks.append(first * (1 - share) + share * other)
        self.looks = [
            [cv2.resize(look, (side, side), interpolation=cv2.INTER_AREA) for side in LOOK_SIDES]
            for look in looks
        ]
        self.backdrop = blur(backdrop, draws.scale(0.5, 4))
        self.power = draws.between(1, 2.5) * draws.sign(0.6)
        self.spin = draws.scale(0.05, 3)
        self.ripple = draws.scale(0.01, 0.12)
        self.unlike = draws.between(0, 0.35)
        self.clear = draws.chance(0.5)  # one bubble shows through another
        # Lamps may be as uneven on the bubbles as on the wall.
        self.lamp = (blur(backdrop[::8, ::8], 3) / level).clip(0.1, 2) ** draws.between(0, 1)

    def paint(
        self, picture: np.ndarray, bodies: list[Body], blur_px: float = 0, opacity: float = 1
    ) -> tuple[np.ndarray, np.ndarray]:
        """The picture with these bubbles, all equally out of focus, and how much they cover."""
        draws = self.draws
        through, glow = np.ones_like(picture), np.zeros_like(picture)
        owner = np.full(picture.shape, -1, np.int32)
        for number, body in enumerate(bodies):
            size = sum(side > 3 * body.radius_px for side in LOOK_SIDES[:-1])
            right, down = body.axes()
            outline = body.outline()
            if body.mirrored:
                outline = outline.conj() + 2j * body.floor_px
            ripple = (self.ripple + float(np.ptp(body.radii)) / 3.5) * draws.white(4)
            at = [min(max(int(part) // 8, 0), 31) for part in (body.centre.imag, body.centre.real)]
            _paint(
                through,
                glow,
                owner,
                number,
                self.backdrop,
                self.looks[int(draws.between(0, 3))][size],
                body.radii,
                np.array([body.centre, right, down, np.exp(1j * draws.normal(self.spin))]),
                outline,
                body.floor_px,
                body.mirrored,
                np.concatenate([ripple, 3 * draws.white(4)]),
                self.power,
                float(self.lamp[at[0], at[1]] * np.exp(draws.normal(self.unlike))),
                opacity * (1 - draws.between(0, self.unlike) ** 1.5),
                self.clear,
            )
        return picture * blur(through, blur_px) + blur(glow, blur_px), owner


@partial(compiled, fastmath=True)
def _paint(
    through: np.ndarray,
    glow: np.ndarray,
    owner: np.ndarray,
    number: int,
    backdrop: np.ndarray,
    look: np.ndarray,
    radii: np.ndarray,
    pose: np.ndarray,
    outline: np.ndarray,
    floor: float,
    mirrored: bool,
    ripple: np.ndarray,
    power: float,
    lamp: float,
    opacity: float,
    clear: bool,
) -> None:
    centre, right, down, spin = pose
    rows, columns = through.shape
    area = right.real * down.imag - right.imag * down.real
    radius_px, side, count = np.sqrt(area), len(look), len(radii)
    for row in range(max(0, int(outline.imag.min()) - 1), min(rows, int(outline.imag.max()) + 3)):
        y = 2 * floor - row if mirrored else row
        above = min(1.0, floor - y + 0.5)
        left, end = int(outline.real.min()) - 1, int(outline.real.max()) + 3
        for column in range(max(0, left), min(columns, end)):
            dx, dy = column - centre.real, y - centre.imag
            u = (dx * down.imag - dy * down.real) / area
            v = (dy * right.real - dx * right.imag) / area
            turn = (np.arctan2(v, u) / (2 * np.pi) + 1) * count
            part = turn - int(turn)
            reach = radii[int(turn) % count] * (1 - part) + radii[(int(turn) + 1) % count] * part
            distance = np.sqrt(u * u + v * v)
            cover = min(above, (reach - distance) * radius_px + 0.5)
            if cover <= 0:
                continue
            if cover > 0.5:
                owner[row, column] = number
            cover *= opacity
            point = complex(u, v) * spin / max(reach, distance)
            inner = 1 - (point.real**2 + point.imag**2)
            u = point.real + inner * (ripple[0] + ripple[1] * np.sin(ripple[4] * v + ripple[5]))
            v = point.imag + inner * (ripple[2] + ripple[3] * np.sin(ripple[6] * u + ripple[7]))
            across = min(max((u + 1) * side / 2 - 0.5, 0), side - 1.001)
            along = min(max((v + 1) * side / 2 - 0.5, 0), side - 1.001)
            bend = power * (2 - inner)
            seen = backdrop[
                min(max(int(centre.imag + dy * bend), 0), rows - 1),
                min(max(int(centre.real + dx * bend), 0), columns - 1),
            ]
            passed = max(_sample(look, along, across, THROUGH), 0)
            added = seen * max(_sample(look, along, across, LENS), 0)
            added += lamp * _sample(look, along, across, GLOW)
            behind, lit = through[row, column], glow[row, column]
            if clear:
                glow[row, column] += cover * (lit * passed + added - lit)
                through[row, column] += cover * (behind * passed - behind)
            else:
                glow[row, column] += cover * (0.3 * lit * passed + added - lit)
                through[row, column] += cover * ((0.7 + 0.3 * behind) * passed - behind)


@compiled
def _sample(look: np.ndarray, row: float, column: float, layer: int) -> float:
    i, j = int(row), int(column)
    down, right = row - i, column - j
    upper = look[i, j, layer] * (1 - right) + look[i, j + 1, layer] * right
    lower = look[i + 1, j, layer] * (1 - right) + look[i + 1, j + 1, layer] * right
    return upper * (1 - down) + lower * down
