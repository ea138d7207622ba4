"""What lies behind the bubbles, with everything in it that is no bubble."""

import cv2
import numpy as np

from .draws import Draws, blur, bump, step

SIDE_PX = 256
Y, X = np.mgrid[:SIDE_PX, :SIDE_PX].astype(np.float32)


def draw_backdrop(draws: Draws, level: float, rough: float) -> np.ndarray:
    """A ground of about this grey level. ``rough`` is the chance of a surface with a texture."""
    ground = np.exp(draws.scale(0.02, 0.5) * draws.field(SIDE_PX, draws.scale(90, 400)))
    if draws.chance(0.25):  # bands of light, or the shading of a rod
        bands = draws.field(SIDE_PX, 500, draws.scale(12, 90))
        ground *= np.exp(draws.scale(0.1, 0.7) * _turned(draws, bands))
    if draws.chance(rough):
        for _ in range(draws.count(1, 3)):
            ground *= np.exp(draws.scale(0.025, 0.28) * _texture(draws))
    if draws.chance(0.12):  # from black to light within the picture
        ramp = step(X - draws.between(40, 216), draws.scale(60, 500))
        ground *= 0.04 + 1.6 * _turned(draws, ramp)
    ground *= level
    if draws.chance(0.12):
        _add_rod(draws, ground, level)
    if draws.chance(0.12):  # streaks of hot liquid, which bend the light
        grain = draws.scale(4, 14)
        plumes = _turned(draws, draws.field(SIDE_PX, grain, grain * draws.scale(1, 5)))
        ground *= np.exp(draws.scale(0.02, 0.15) * np.sin(draws.between(1, 3) * plumes))
    if draws.chance(0.35 * rough):
        _add_sparkle(draws, ground)
    if draws.chance(0.04 + 0.14 * rough):
        _add_fins(draws, ground, level)
    if draws.chance(0.1 + 0.4 * rough):
        _add_scratches(draws, ground, level)
    if draws.chance(0.35):
        _add_dirt(draws, ground, level)
    if draws.chance(0.3):
        _add_parts(draws, ground)
    if draws.chance(0.15):
        ground += draws.scale(0.1, 1) * np.maximum(
            draws.field(SIDE_PX, draws.scale(40, 150)) - 0.7, 0
        )
    return blur(np.clip(ground, 0, 2), draws.scale(0.5, 3) if draws.chance(0.3) else 0)


def _turned(draws: Draws, field: np.ndarray) -> np.ndarray:
    degrees = draws.between(0, 180) if draws.chance(0.5) else 90 * draws.chance(0.5)
    turn = cv2.getRotationMatrix2D((SIDE_PX / 2, SIDE_PX / 2), degrees, 1)
    return cv2.warpAffine(field, turn, field.shape, borderMode=cv2.BORDER_REFLECT)


def _texture(draws: Draws) -> np.ndarray:
    kind = draws.pick(grain=3, brushed=3, turned=1, cloudy=2, stained=1, veined=0.7)
    grain = draws.scale(1.2, 7)
    if kind == "grain":
        return draws.field(SIDE_PX, grain)
    if kind == "cloudy":
        return np.sum(
            [draws.field(SIDE_PX, grain * 2.2**n) * 0.4 * 1.15**n for n in range(4)], axis=0
        )
    if kind in ("stained", "veined"):
        stains = np.sum(
            [draws.field(SIDE_PX, grain * 2**n) * 0.2 * 1.6**n for n in range(4)], axis=0
        )
        if kind == "veined":
            return draws.sign() * 2 * step(0.15 - np.abs(stains), 0.3)
        return draws.sign() * 2 * step(stains - draws.between(0, 1), draws.scale(0.1, 1))
    streaks = draws.field(SIDE_PX, grain * draws.scale(3, 60), grain)
    if kind == "brushed":
        return _turned(draws, streaks)
    centre = SIDE_PX / 2 * (1 + 1j) + draws.between(190, 600) * np.exp(1j * draws.angle())
    x, y = X - float(centre.real), Y - float(centre.imag)
    along = np.abs(np.arctan2(y, x)) * 250
    return cv2.remap(streaks, along, np.hypot(x, y), cv2.INTER_LINEAR, None, cv2.BORDER_REFLECT)


def _add_rod(draws: Draws, ground: np.ndarray, level: float) -> None:
    """A round heater, shaded towards its edges, with the lamps' stripes along it."""
    half = draws.scale(25, 200)
    across = _turned(draws, (X - draws.between(60, 196)) / half)
    facing = np.sqrt(np.maximum(1 - across**2, 0))
    rod = ground * draws.scale(0.25, 1.3) * (1 - draws.between(0, 0.9) * (1 - facing))
    for _ in range(draws.count(1, 3)):
        stripe = bump(across - draws.between(-0.9, 0.9), draws.scale(0.02, 0.3))
        rod += draws.scale(0.1, 1.2) * stripe * (ground + 0.3 * level)
    ground += step(1 - np.abs(across), 3 / half) * (rod - ground)


def _add_sparkle(draws: Draws, ground: np.ndarray) -> None:
    """Facets of rough metal that catch the lamp."""
    grain = draws.scale(1.3, 5)
    facets = _turned(draws, draws.field(SIDE_PX, grain * draws.scale(1, 4), grain))
    facets += draws.between(0, 0.9) * draws.field(SIDE_PX, draws.scale(20, 150))
    ground += draws.scale(0.1, 1) * np.maximum(facets - draws.between(1, 2.4), 0)


def _add_fins(draws: Draws, ground: np.ndarray, level: float) -> None:
    """A regular array of pins, grooves or wires."""
    pitch, angle = draws.scale(4, 50), draws.normal(0.04) if draws.chance(0.7) else draws.angle()
    cosine, sine = float(np.cos(angle)), float(np.sin(angle))
    u = np.abs((X * cosine + Y * sine + draws.between(0, pitch)) % pitch - pitch / 2)
    v = np.abs((Y * cosine - X * sine + draws.between(0, pitch)) % pitch - pitch / 2)
    kind = draws.pick(square=4, grooves=1.5, round=1.5 * (pitch < 24))
    distance = {"square": np.maximum(u, v), "grooves": u, "round": np.hypot(u, v)}[kind]
    inside = pitch * draws.between(0.15, 0.42) - distance
    tops = step(inside, 1.5)
    ground *= np.exp(draws.normal(1) * (tops - 0.5))
    ground *= 1 + draws.chance(0.6) * draws.between(-0.8, 0.5) * step(
        draws.scale(0.5, 2) - np.abs(inside), 1.5
    )
    ground += draws.chance(0.5) * draws.normal(0.3 * level) * (tops - np.roll(tops, (1, 2), (0, 1)))


def _add_scratches(draws: Draws, ground: np.ndarray, level: float) -> None:
    marks = np.full(ground.shape, 128, np.uint8)
    along = np.linspace(-0.5, 0.5, 9)
    for _ in range(draws.count(1, 40)):
        path = draws.scale(8, 300) * (along + 1j * draws.normal(0.3) * along**2)
        path = path * np.exp(1j * draws.angle()) + _place(draws)
        grey = draws.between(0, 255)
        cv2.polylines(marks, [_sixteenths(path)], False, grey, draws.count(1, 2), cv2.LINE_AA, 4)
    ground += (marks.astype(np.float32) / 128 - 1) * level * draws.scale(0.15, 1)


def _add_dirt(draws: Draws, ground: np.ndarray, level: float) -> None:
    """Specks, and ragged flakes and pits."""
    marks = np.full(ground.shape, 128, np.uint8)
    largest, light = draws.scale(1.5, 14), draws.chance(0.4)
    for _ in range(draws.count(2, 60)):
        angles = np.sort(draws.generator.uniform(0, 2 * np.pi, 9))
        corners = draws.scale(0.8, largest) * np.exp(0.5 * draws.white(9) + 1j * angles)
        grey = draws.between(0, 255 if light else 110)
        cv2.fillPoly(marks, [_sixteenths(corners + _place(draws))], grey, cv2.LINE_AA, 4)
    change = blur(marks.astype(np.float32) / 128 - 1, draws.scale(0.3, 1.5))
    ground += np.where(change < 0, ground, level + 0.3) * change * draws.between(0.3, 1)


def _add_parts(draws: Draws, ground: np.ndarray) -> None:
    """Edges of the rig: a window, a rod, a probe, a block."""
    for _ in range(draws.count(1, 3)):
        centre = _place(draws)
        angle = draws.angle() if draws.chance(0.4) else np.pi / 2 * draws.count(1, 4)
        x, y = X - centre.real, Y - centre.imag
        u = x * float(np.cos(angle)) + y * float(np.sin(angle))
        v = y * float(np.cos(angle)) - x * float(np.sin(angle))
        kind, half = draws.pick(edge=2, bar=3, probe=1.5, block=1.5, window=2), draws.scale(1.5, 60)
        if kind == "edge":
            inside = u - 30
        elif kind == "bar":
            inside = half - np.abs(u)
        elif kind == "probe":
            inside = min(half, 14) - np.hypot(u, np.maximum(v, 0))
        elif kind == "block":
            inside = np.minimum(half - np.abs(u), half * draws.scale(1, 5) - np.abs(v))
        else:
            inside = np.hypot(x, y) - draws.between(110, 260)
        if draws.chance(0.3):
            inside = inside + draws.scale(0.3, 3) * draws.field(SIDE_PX, draws.scale(3, 20))
        cover = step(inside, draws.scale(1, 10))
        grey = draws.scale(0.01, 1)
        ground += cover * (grey + draws.between(0, 0.4) * ground - ground)
        if draws.chance(0.25):
            ground += draws.scale(0.1, 0.8) * step(2 - np.abs(inside - draws.between(0, half)), 4)


def add_lettering(draws: Draws, pictures: list[np.ndarray]) -> None:
    """A camera's time stamp, whose noughts are no bubbles."""
    text = "".join(draws.generator.choice(list("0000123456889.:/ OoDfpsmx"), draws.count(3, 24)))
    place, letters = _place(draws), np.zeros(pictures[0].shape, np.uint8)
    corner = (int(place.real) - 50, int(place.imag))
    cv2.putText(
        letters, text, corner, 0, draws.scale(0.3, 1.2), 255, draws.count(1, 2), cv2.LINE_AA
    )
    grey = float(draws.chance(0.6))
    for picture in pictures:
        picture += letters.astype(np.float32) / 255 * (grey - picture)


def _place(draws: Draws) -> complex:
    return complex(draws.between(0, SIDE_PX), draws.between(0, SIDE_PX))


def _sixteenths(points: np.ndarray) -> np.ndarray:
    return np.rint(16 * np.column_stack([points.real, points.imag])).astype(np.int32)
