"""The shape of a bubble, whose area, centre and volume have closed forms.

In the bubble's own coordinates, ``s`` from base (-1) to crown (1) and ``u`` across, the outline is

    |u - bend (s² - 1/4)| = sqrt(1 - s²) (1 + taper (3 s - s³) / 2).

Taper draws the base into a neck and bend curves the axis. Neither changes the area. The point
(u, s) lies at ``origin + u across + s axis`` in the picture. Vectors are complex: x + iy.
"""

import numpy as np

POSE = np.dtype(
    [
        ("label", "i4"),  # poses with one label are the lobes of one merging bubble
        ("origin", "c16"),
        ("across", "c16"),
        ("axis", "c16"),
        ("taper", "f8"),
        ("bend", "f8"),
        ("foot", "c16"),  # the outline is cut off at the line through this point...
        ("normal", "c16"),  # ...with this unit normal; 0 where nothing cuts it
        ("attached", "f8"),
        ("blur", "f8"),  # standard deviation of the edge, in pixels
        ("strength", "f8"),  # 1 for a bubble in full view, 0 for one that has faded
    ]
)
CENTROID_PER_TAPER = 5 / 16  # the mean of s over the outline's area


def unit_area(taper: np.ndarray, standing: np.ndarray) -> np.ndarray:
    """Area in (u, s) of the part above the wall, which cuts the shape at ``s = -standing``."""
    chord = np.sqrt(1 - standing**2)
    disc = np.pi / 2 + np.arcsin(standing) + standing * chord
    return disc + taper * (2 * chord**3 / 3 + chord**5 / 5)


def diameter(poses: np.ndarray) -> np.ndarray:
    """Diameter of the circle with the area of each uncut outline."""
    return 2 * np.sqrt(_stretch(poses))


def volume(poses: np.ndarray) -> np.ndarray:
    """Volume of each uncut bubble, whose sections across its axis are circles."""
    return np.pi * abs(poses["across"]) * _stretch(poses) * (4 / 3 + 4 / 9 * poses["taper"] ** 2)


def centroid(poses: np.ndarray) -> np.ndarray:
    """Centre of the area of each uncut outline."""
    return poses["origin"] + CENTROID_PER_TAPER * poses["taper"] * poses["axis"]


def trace(poses: np.ndarray, points: int = 180) -> np.ndarray:
    """Points around each uncut outline, one row a pose."""
    turn = np.linspace(0, 2 * np.pi, points, endpoint=False)
    s, pose = np.sin(turn), poses[:, None]
    u = np.cos(turn) * (1 + pose["taper"] * (3 * s - s**3) / 2) + pose["bend"] * (s**2 - 0.25)
    return pose["origin"] + u * pose["across"] + s * pose["axis"]


def mirrored(poses: np.ndarray, normal: complex) -> np.ndarray:
    """The poses reflected in the lines through their feet."""
    images = poses.copy()
    images["origin"] -= poses["foot"]
    for vector in ("origin", "across", "axis", "normal"):
        images[vector] = -(normal**2) * images[vector].conj()
    images["origin"] += poses["foot"]
    return images


def _stretch(poses: np.ndarray) -> np.ndarray:
    return abs((poses["across"].conj() * poses["axis"]).imag)
