"""Paint bubbles on a picture. Each is worked out per pixel on its own crop, in compiled code."""

import math
from typing import NamedTuple

import numpy as np

from ..compiled import vectorised
from .scene import Scene, heading

PIXEL_BLUR = 0.3  # standard deviation of a square pixel's footprint, in pixels
EDGE_REACH = math.sqrt(5)  # half-width of `_edge`, in standard deviations
BRIDGE = 0.25  # radii over which the lobes of a merging bubble are blended
STREAK_WIDTH = 0.3  # of the local width: the light that comes down an attached bubble's neck
GLINT_SIZE = 0.12  # radii


class Look(NamedTuple):
    """The scene's keys that the compiled code needs."""

    contrast: float
    rim_width: float
    rim_softness: float
    interior: float
    opacity: float
    shading: float
    inner_ring: float
    open_base: float
    glint_brightness: float


def paint(scene: Scene, poses: np.ndarray, picture: np.ndarray) -> np.ndarray:
    """Paint the poses in order on a float32 picture in which the liquid is 1.

    Returns the label of the last bubble whose outline holds the centre of each pixel.
    """
    light = complex(*heading(scene.light_deg))
    glints = 0.5 * light * np.exp(2j * np.pi * np.arange(scene.glints) / max(scene.glints, 1))
    look = Look(*(float(getattr(scene, key)) for key in Look._fields))
    labels = np.zeros(picture.shape, np.int32)
    _paint(picture, labels, poses, look, light, glints)
    return labels


@vectorised
def _edge(depth: float, blur: float) -> float:
    """The share of a blurred step that lies ``depth`` pixels inside it."""
    z = min(max(depth / (EDGE_REACH * blur), -1.0), 1.0)
    return 0.5 + 0.75 * z - 0.25 * z**3


@vectorised
def _locate(pose: np.ndarray, x: int, y: int) -> tuple[float, float, float, float]:
    """Depth in pixels inside the outline; distance from the origin in radii; and u and s."""
    across, axis, offset = pose["across"], pose["axis"], complex(x, y) - pose["origin"]
    inverse = 1 / (across.real * axis.imag - across.imag * axis.real)
    s = (across.real * offset.imag - across.imag * offset.real) * inverse
    u = (offset.real * axis.imag - offset.imag * axis.real) * inverse
    held = min(max(s, -1.0), 1.0)
    narrowing = 1 / (1 + pose["taper"] * (1.5 * held - 0.5 * held**3))
    u = (u - pose["bend"] * (held**2 - 0.25)) * narrowing
    reach = math.sqrt(u * u + s * s)
    # The depth is the distance to reach = 1 along the gradient of reach.
    by_u = u * narrowing
    by_s = s - by_u * (2 * pose["bend"] * held + 1.5 * u * pose["taper"] * (1 - held**2))
    slope = by_u * axis - by_s * across
    steepness = math.sqrt(slope.real**2 + slope.imag**2) * abs(inverse)
    return (1 - reach) * (reach + 1e-9) / (steepness + 1e-9 / _radius(pose)), reach, u, s


@vectorised
def _radius(pose: np.ndarray) -> float:
    across, axis = pose["across"], pose["axis"]
    return math.sqrt(abs(across.real * axis.imag - across.imag * axis.real))


@vectorised
def _paint(
    picture: np.ndarray,
    labels: np.ndarray,
    poses: np.ndarray,
    look: Look,
    light: complex,
    glints: np.ndarray,
) -> None:
    stop = 0
    while stop < len(poses):
        start, pose = stop, poses[stop]
        blur = math.sqrt(pose["blur"] ** 2 + PIXEL_BLUR**2)
        left, top, right, bottom = float(picture.shape[1]), float(picture.shape[0]), -1.0, -1.0
        radius = 0.0
        while stop < len(poses) and poses[stop]["label"] == poses[start]["label"]:
            lobe = poses[stop]
            if _radius(lobe) > radius:
                pose, radius = lobe, _radius(lobe)
            wide = 1 + 0.6 * abs(lobe["taper"]) + abs(lobe["bend"]) + BRIDGE * (stop - start)
            half_x = abs(lobe["axis"].real) + wide * abs(lobe["across"].real) + 3 * blur
            half_y = abs(lobe["axis"].imag) + wide * abs(lobe["across"].imag) + 3 * blur
            left, right = (
                min(left, lobe["origin"].real - half_x),
                max(right, lobe["origin"].real + half_x),
            )
            top, bottom = (
                min(top, lobe["origin"].imag - half_y),
                max(bottom, lobe["origin"].imag + half_y),
            )
            stop += 1

        rim = look.rim_width * radius
        rim_blur = math.sqrt(blur**2 + (look.rim_softness * rim) ** 2)
        ring_variance = blur**2 + (0.04 * radius) ** 2
        glint_variance = blur**2 + (GLINT_SIZE * radius) ** 2
        glint_peak = look.glint_brightness * (GLINT_SIZE * radius) ** 2 / glint_variance
        for y in range(max(int(top), 0), min(int(bottom) + 2, picture.shape[0])):
            for x in range(max(int(left), 0), min(int(right) + 2, picture.shape[1])):
                depth, reach, u, s = _locate(poses[start], x, y)
                for other in range(start + 1, stop):
                    lobe_depth, lobe_reach, _, _ = _locate(poses[other], x, y)
                    blend = max(1 - abs(depth - lobe_depth) / (2 * BRIDGE * radius), 0.0)
                    depth = max(depth, lobe_depth) + blend**2 * BRIDGE * radius / 2
                    reach = min(reach, lobe_reach) - blend**2 * BRIDGE / 2
                cover = _edge(depth, blur)
                if cover == 0:
                    continue
                here = complex(x, y)
                height = ((here - pose["foot"]) * pose["normal"].conjugate()).real
                if pose["normal"] != 0:
                    cover *= _edge(height, blur)
                if depth >= 0 and height >= 0:
                    labels[y, x] = pose["label"]

                core = _edge((1 - reach) * radius - rim, rim_blur) if look.rim_width < 1 else 0.0
                if look.open_base > 0 and s < 0:
                    streak = _edge((STREAK_WIDTH - abs(u)) * radius, rim_blur)
                    core = max(core, look.open_base * pose["attached"] * streak)
                if look.inner_ring > 0:
                    off_ring = (1 - reach) * radius - 0.45 * rim
                    core = max(core, look.inner_ring * math.exp(-0.5 * off_ring**2 / ring_variance))
                offset = here - pose["origin"]
                lit = 0.5 + 0.5 * (offset * light.conjugate()).real / radius
                rim_level = 1 - look.contrast * (1 - look.shading * min(max(lit, 0.0), 1.0))
                behind = picture[y, x]
                level = behind + look.opacity * (1 - behind)
                level *= rim_level + core * (look.interior - rim_level)
                for glint in glints:
                    gap = offset - glint * radius
                    spread = (gap.real**2 + gap.imag**2) / glint_variance
                    if spread < 16:
                        level += glint_peak * math.exp(-0.5 * spread)
                picture[y, x] = behind + cover * pose["strength"] * (level - behind)
