"""How a bubble looks under one light, drawn on the unit disc and later bent to each shape."""

import cv2
import numpy as np

from .disc import ANGLE, GLOW, LENS, RADIUS, SIDE, THROUGH, U, V
from .draws import Draws, blur, bump, step
from .traced import traced_back, traced_front


def draw_look(draws: Draws, light: str, level: float) -> np.ndarray:
    """``[row, column, layer]`` for a ground of about this grey level."""
    look = np.zeros((SIDE, SIDE, 3), np.float32)
    LIGHTS[light](draws, look, level)
    return look


def _back(draws: Draws, look: np.ndarray, level: float) -> None:
    """A dark rim about a picture of the lamp."""
    window = _window(
        draws, draws.between(0.1, 0.7) if draws.chance(0.7) else draws.between(0.6, 0.9)
    )
    dark = draws.scale(0.02, 0.55)
    centre = draws.between(0.5, 1.1) if draws.chance(0.85) else draws.between(dark, 0.5)
    shade = dark + (centre - dark) * window
    if draws.chance(0.4):  # a wide lamp also shows at grazing angles
        shade += draws.between(0.1, 0.5) * step(RADIUS - 1, draws.between(0.1, 0.7))
    if draws.chance(0.15):  # a flattened bubble is clear but for a thin rim
        shade = np.maximum(shade, step(draws.between(0.8, 0.94) - RADIUS, 0.1))
    if draws.chance(0.35):
        shade += draws.between(0.05, 0.4) * _arcs(draws, draws.count(1, 3), 0.4, 0.9)
    if draws.chance(0.3):
        shade *= 1 + draws.between(0.1, 0.4) * _swirls(draws)
    bent = draws.between(0, 1) if draws.chance(0.6) else 0
    look[..., THROUGH], look[..., LENS] = shade * (1 - bent), shade * bent
    if draws.chance(0.2):
        look[..., GLOW] = draws.between(0.2, 1) * _glints(draws)


def _front(draws: Draws, look: np.ndarray, level: float) -> None:
    """The wall seen through the bubble, a faint rim, and reflections of the lamps."""
    faint = draws.scale(0.25, 1)
    body = draws.between(0.35, 1.1) if draws.chance(0.6) else draws.between(0.85, 1.15)
    shade = np.full_like(RADIUS, body)
    if draws.chance(0.65):  # the zone of total reflection
        zone = step(RADIUS - draws.between(0.55, 0.92), draws.scale(0.05, 0.5))
        shade *= 1 + zone * draws.between(-0.8, 0.3) * _uneven(draws)
    if draws.chance(0.4):  # the foot, or the wall's picture of the bubble
        shade *= 1 + draws.between(-0.7, 0.8) * _window(draws, draws.between(0.15, 0.6))
    if draws.chance(0.5):
        shade *= 1 + draws.between(0.1, 0.45) * _swirls(draws)
    bent = draws.between(0.5, 1) if draws.chance(0.75) else 0
    plain = draws.between(0, 1) if draws.chance(0.5) else 0
    look[..., THROUGH] = shade * (1 - bent) * (1 - plain)
    look[..., LENS] = shade * bent * (1 - plain)
    glow = shade * plain * level
    if draws.chance(0.25):  # total reflection shows the wall beside the bubble, and so hardly shows
        zone = draws.between(0.6, 1) * step(
            RADIUS - draws.between(0.75, 0.88), draws.scale(0.05, 0.3)
        )
        look *= 1 - zone[..., None]
        look[..., THROUGH] += zone * draws.between(0.8, 1.1)
        glow *= 1 - zone
    rim = bump(RADIUS - draws.between(0.92, 1), draws.scale(0.02, 0.09)) * _uneven(draws)
    if draws.chance(0.5):
        glow += rim * faint * draws.between(0.15, 0.7)
    else:
        shading = 1 - rim * draws.between(0.25, 0.9)
        look *= shading[..., None]
        glow *= shading
    if draws.chance(0.25):  # the lit wall, seen through the middle
        glow += faint * draws.between(0.1, 0.8) * _window(draws, draws.between(0.15, 0.65))
    if draws.chance(0.55):
        glow += faint * draws.between(0.2, 1.2) * _arcs(draws, draws.count(1, 6), 0.3, 0.96)
    if draws.chance(0.65):
        glow += draws.scale(0.3, 2) * _glints(draws)
    if draws.chance(0.3):
        sparkle = np.maximum(_swirls(draws) - draws.between(0.3, 1.3), 0)
        glow += faint * draws.between(0.2, 1) * sparkle
    if draws.chance(0.12):  # a few lamps about the lens
        lamps = np.maximum(np.cos(draws.count(2, 6) * ANGLE + draws.angle()), 0) ** 4
        glow += draws.scale(0.3, 2) * lamps * bump(RADIUS - draws.between(0.3, 0.7), 0.08)
    look[..., GLOW] = glow


def _ring(draws: Draws, look: np.ndarray, level: float) -> None:
    """A ring of lamps about the lens: beads or spokes of light just inside the rim."""
    _front(draws, look, level)
    keep = draws.between(0.04, 0.8)
    look *= keep
    look[..., THROUGH] += 1 - keep
    for place in (draws.between(0.68, 0.86), draws.between(0.25, 0.7))[: draws.count(1, 2)]:
        if draws.chance(0.5):
            beads = np.maximum(np.cos(draws.count(4, 30) * ANGLE + draws.angle()), 0) ** 2
        else:
            beads = np.maximum(_around(draws, draws.count(15, 70), 2) - draws.between(-0.5, 0.6), 0)
        ring = bump(RADIUS - place, draws.scale(0.025, 0.12))
        strength = _uneven(draws) ** draws.count(1, 3)
        look[..., GLOW] += draws.scale(0.15, 1.5) * ring * beads * strength
    if draws.chance(0.4):  # the lamps, or the lit wall, seen through the middle
        mottled = 1 + 0.3 * draws.field(SIDE, draws.scale(4, 16))
        look[..., GLOW] += (
            draws.scale(0.05, 0.6) * _window(draws, draws.between(0.1, 0.45)) * mottled
        )


def _nested(draws: Draws, look: np.ndarray, level: float) -> None:
    """On shiny metal, wall and bubble mirror each other: rings in rings, the outermost faint."""
    shade, glow = np.full_like(RADIUS, draws.between(0.45, 1.1)), np.zeros_like(RADIUS)
    lamp, drift = draws.angle(), draws.between(0, 0.5) * np.exp(1j * draws.angle())
    lopsided, strength, place = draws.between(0, 1), draws.scale(0.1, 1.2), 1.0
    while place > 0.12:
        middle = complex(drift * (1 - place))
        u, v = U - middle.real, V - middle.imag
        radius, width = np.hypot(u, v), draws.scale(0.015, 0.09)
        facing = (u * float(np.cos(lamp)) + v * float(np.sin(lamp))) / (radius + 1e-3)
        lit = bump(1 - facing, draws.scale(0.15, 1.2)) + draws.between(0, 0.6) * bump(
            1 + facing, 0.3
        )
        lit = 1 - lopsided + 2 * lopsided * lit
        glow += strength * draws.scale(0.1, 1) * lit * bump(radius - place + width, width)
        shade *= 1 + draws.between(-0.45, 0.4) * step(place - radius, 3 * width)
        place -= draws.between(0.08, 0.4)
    if draws.chance(0.4):
        shade *= 1 - 0.8 * _window(draws, draws.between(0.12, 0.35))
    plain = draws.between(0, 0.8)
    look[..., LENS] = shade * (1 - plain)
    glow *= np.maximum(1 + draws.between(0, 0.5) * _swirls(draws), 0)
    look[..., GLOW] = glow + shade * plain * level + draws.chance(0.4) * _glints(draws)


def _wrinkled(draws: Draws, look: np.ndarray, level: float) -> None:
    """Vapour in a flow: waves on its surface throw many glints and dark creases."""
    (_front if draws.chance(0.6) else _back)(draws, look, level)
    grain = draws.scale(7, 30)
    waves = draws.field(SIDE, grain, grain * draws.scale(0.6, 1.6))
    look *= 1 - draws.between(0.2, 0.9) * bump(waves, draws.between(0.15, 0.6))[..., None]
    crests = draws.field(SIDE, grain * draws.scale(0.5, 1)) + draws.between(0, 1) * RADIUS**2
    look[..., GLOW] += draws.scale(0.1, 1.2) * step(crests - draws.between(1, 2), 0.8)


def _side(draws: Draws, look: np.ndarray, level: float) -> None:
    """A bright crescent towards the lamp, and a dark or a second bright one opposite."""
    towards = np.cos(ANGLE - draws.angle())
    edge = bump(RADIUS - draws.between(0.75, 0.97), draws.scale(0.05, 0.25))
    sharp = draws.scale(0.6, 5)
    near, far = np.maximum(towards, 0) ** sharp, np.maximum(-towards, 0) ** sharp
    outline = 1 - draws.between(0.1, 0.7) * bump(RADIUS - 1, draws.scale(0.04, 0.2))
    shade = draws.between(0.5, 1.1) * outline * (1 - draws.between(0, 0.8) * edge * far)
    look[..., LENS if draws.chance(0.5) else THROUGH] = shade
    glow = edge * (near + draws.chance(0.5) * draws.between(0, 1) * far) * draws.scale(0.15, 1.2)
    glow += draws.between(0, 0.12) * step(RADIUS - 0.8, 0.4)
    look[..., GLOW] = glow + draws.chance(0.6) * draws.scale(0.3, 1.5) * _glints(draws)


def _mirror(draws: Draws, look: np.ndarray, level: float) -> None:
    """A silvery body that shows the room: bands and patches, lighter and darker than the ground."""
    room = draws.field(SIDE, draws.scale(12, 90), draws.scale(8, 40))
    fold = np.sin(RADIUS * draws.between(2, 7)) / np.maximum(RADIUS, 0.05) * (SIDE / 2 - 1)
    seen = cv2.remap(room, SIDE / 2 + U * fold, SIDE / 2 + V * fold, cv2.INTER_LINEAR)
    shade = draws.between(0.05, 0.3) + draws.between(0.2, 0.8) * step(seen, draws.scale(0.5, 4))
    shade *= 1 - draws.between(0, 0.9) * step(RADIUS - draws.between(0.6, 0.95), 0.2)
    shade += draws.chance(0.5) * draws.between(0.2, 0.7) * _window(draws, draws.between(0.2, 0.6))
    shade += draws.chance(0.4) * draws.between(0.2, 0.8) * bump(RADIUS - 1, 0.05) * _uneven(draws)
    look[..., GLOW] = shade + draws.chance(0.4) * _glints(draws)
    look[..., LENS] = draws.between(0, 0.3)


def _plain(draws: Draws, look: np.ndarray, level: float) -> None:
    """An even patch, darker or lighter: a silhouette, a mask, a dry spot, a scattering body."""
    dome = 1 - draws.chance(0.5) * draws.between(-0.4, 0.7) * RADIUS**2
    if draws.chance(0.3):
        dome *= 1 - draws.between(0.3, 1) * _window(draws, draws.between(0.1, 0.8))
    if draws.chance(0.15 + level):
        look[..., THROUGH] = np.maximum(1 - draws.between(0.3, 1) * dome, 0.02)
    else:
        look[..., THROUGH] = draws.between(0.5, 1)
        look[..., GLOW] = (level / 2 + draws.between(0.15, 0.8)) * dome
    look[..., GLOW] += draws.chance(0.3) * draws.between(0.2, 1) * _glints(draws)


def _window(draws: Draws, radius: float) -> np.ndarray:
    """A round or squarish patch near the middle."""
    room = 0.2 * (1 - radius) * draws.between(0, 1)
    u, v = np.abs(U - draws.normal(room)), np.abs(V - draws.normal(room))
    if draws.chance(0.25):
        distance = np.sqrt(np.hypot(u**2, (v * draws.scale(0.9, 1.6)) ** 2))
    else:
        distance = np.hypot(u, v)
    return step(radius - distance, draws.scale(0.06, 0.7))


def _uneven(draws: Draws) -> np.ndarray:
    """A strength from 0 to 1 that changes around the rim."""
    waves = np.cos(ANGLE + draws.angle()) * draws.between(0, 1)
    waves += np.cos(draws.count(2, 4) * ANGLE + draws.angle()) * draws.between(0, 0.8)
    return np.clip(0.8 + draws.between(0, 0.8) * waves, 0.05, 1)


def _arcs(draws: Draws, count: int, inner: float, outer: float) -> np.ndarray:
    arcs = np.zeros_like(RADIUS)
    for _ in range(count):
        place = draws.between(inner, outer)
        radius = np.hypot(U - draws.normal(0.2 * (1 - place)), V - draws.normal(0.2 * (1 - place)))
        along = bump(1 - np.cos(ANGLE - draws.angle()), draws.scale(0.08, 3))
        arcs += draws.between(0.3, 1) * along * bump(radius - place, draws.scale(0.015, 0.07))
    return arcs


def _glints(draws: Draws) -> np.ndarray:
    glints = np.zeros((SIDE, SIDE), np.float32)
    for _ in range(draws.count(1, 4)):
        place, angle, size = draws.between(0, 0.85), draws.angle(), draws.scale(0.04, 0.25)
        for side in (1, -draws.between(0.5, 1))[: draws.count(1, 2)]:
            centre = SIDE / 2 * (1 + side * place * np.exp(1j * angle))
            axes = (SIDE * size * np.sqrt(1 - place**2), SIDE * size * draws.scale(0.8, 1.8))
            box = ((centre.real, centre.imag), axes, np.degrees(angle))
            cv2.ellipse(glints, box, draws.between(0.4, 1), -1)
    return blur(glints, draws.scale(0.7, 4))


def _around(draws: Draws, turns: int, rings: int) -> np.ndarray:
    """Noise with this many grains around the disc, and from its middle to its rim."""
    grains = draws.white(rings + 1, turns)
    around = (ANGLE / np.float32(2 * np.pi) + 0.5) * turns
    return cv2.remap(grains, around, RADIUS**1.5 * rings, cv2.INTER_CUBIC, None, cv2.BORDER_WRAP)


def _swirls(draws: Draws) -> np.ndarray:
    """The surroundings, squeezed towards the rim."""
    swirls = _around(draws, draws.count(3, 16), draws.count(3, 14))
    return swirls * step(RADIUS - draws.between(0.1, 0.6), 0.3)


LIGHTS = {
    "back": _back,
    "front": _front,
    "ring": _ring,
    "nested": _nested,
    "wrinkled": _wrinkled,
    "side": _side,
    "mirror": _mirror,
    "plain": _plain,
    "traced_back": traced_back,
    "traced_front": traced_front,
}
