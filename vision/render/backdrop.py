"""What the camera would see without bubbles. The liquid, or the bare chip, has the level 1."""

import cv2
import numpy as np

from .layout import place_wall
from .scene import Scene

SURROUND = 0.55  # level of the board around the heater
SUBPIXEL_BITS = 4


def paint_backdrop(scene: Scene) -> tuple[np.ndarray, np.ndarray]:
    """The still picture, and how strongly each of its pixels mirrors the bubbles."""
    rng = np.random.default_rng([scene.seed, 6])
    y, x = np.indices(scene.shape, np.float32)
    picture = _bands(scene, rng, y)
    texture = _grain(scene, rng) * _scratches(scene, rng)
    picture *= _specks(scene, x, y)
    if scene.view != "side":
        if scene.fin_px is not None:
            picture *= _fins(scene, scene.fin_px, rng, x, y)
        if scene.heater is not None:
            picture = np.where(scene.heater.mask(scene.shape), picture, SURROUND)
        return (picture * texture).astype(np.float32), np.zeros(scene.shape, np.float32)

    wall = place_wall(scene)
    height = (x - wall.middle[0]) * wall.normal[0] + (y - wall.middle[1]) * wall.normal[1]
    solid = np.clip(0.5 - (height - scene.wall_depth_px / 2), 0, 1)
    # Seen from above, the wall is a band of surface with its dark front face below it.
    face = np.clip(0.5 - (height + scene.wall_depth_px / 2), 0, 1) * (scene.wall_depth_px > 0)
    sheen = max(scene.mirror, 0.5 * (scene.wall_depth_px > 0))
    surface = scene.wall_brightness + sheen * (1 - scene.wall_brightness)
    picture = (1 - solid) * picture + texture * (
        (solid - face) * surface + face * scene.wall_brightness
    )
    return picture.astype(np.float32), (scene.mirror * (solid - face)).astype(np.float32)


def _bands(scene: Scene, rng: np.random.Generator, y: np.ndarray) -> np.ndarray:
    """Dark stripes behind the liquid, such as the frame of a window, from side to side."""
    dark = np.zeros(scene.shape)
    pitch = 0.8 * scene.height_px / max(scene.bands, 1)
    for band in range(scene.bands):
        middle = pitch * (band + rng.uniform(0.4, 0.8))
        half_width = pitch * rng.uniform(0.12, 0.22)
        dark = np.maximum(dark, np.clip(0.5 + (half_width - abs(y - middle)) / 3, 0, 1))
    return 1 + dark * (scene.band_brightness - 1)


def _specks(scene: Scene, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Dust on the window. It is in focus, as round as a small bubble, and shakes with the scene."""
    rng = np.random.default_rng([scene.seed, 9])
    light = np.ones(scene.shape)
    for _ in range(scene.specks):
        row, column = rng.random(2) * scene.shape
        shadow = np.clip(0.5 + np.exp(rng.uniform(0, 1.6)) - np.hypot(x - column, y - row), 0, 1)
        light *= 1 - shadow * rng.uniform(0.3, 0.8)
    return light


def _grain(scene: Scene, rng: np.random.Generator) -> np.ndarray:
    """Fine roughness and broad stains."""
    grain = np.ones(scene.shape)
    for size_px in (0.8, 6.0) if scene.grain else ():
        layer = cv2.GaussianBlur(rng.standard_normal(scene.shape, np.float32), (0, 0), size_px)
        grain *= np.exp(scene.grain / np.sqrt(2) * layer / layer.std())
    return grain


def _scratches(scene: Scene, rng: np.random.Generator) -> np.ndarray:
    """Light and dark lines, most of them along the direction of polishing."""
    canvas = np.full(scene.shape, 128, np.uint8)
    polish = rng.uniform(0, np.pi)
    for _ in range(scene.scratches):
        middle = rng.random(2) * scene.shape[::-1]
        angle = polish + rng.normal(0, 0.15 if rng.random() < 0.7 else 2)
        half = rng.uniform(0.05, 0.4) * max(scene.shape) * np.array([np.cos(angle), np.sin(angle)])
        start, end = (np.round([middle - half, middle + half] * np.array(2**SUBPIXEL_BITS))).astype(
            int
        )
        level = 128 * (1 + rng.choice([-1, 1]) * rng.uniform(0.1, 0.5))
        cv2.line(canvas, start.tolist(), end.tolist(), (level,), 1, cv2.LINE_AA, SUBPIXEL_BITS)
    return canvas / 128


def _fins(
    scene: Scene, width: float, rng: np.random.Generator, x: np.ndarray, y: np.ndarray
) -> np.ndarray:
    """Square pins as wide as the dark gaps between them, never quite in line with the pixels."""
    grid = (x + 1j * y) * np.exp(1j * rng.uniform(-0.04, 0.04)) + complex(*rng.random(2)) * width
    tops = np.ones(scene.shape)
    for distance in (grid.real, grid.imag):
        tops *= np.clip(0.5 + width / 2 - abs(distance % (2 * width) - width), 0, 1)
    return 1 + scene.fin_contrast * (1.5 * tops - 1)
