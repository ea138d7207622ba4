"""Conduction in a stack of cross-cut layers that boils in its channels. Pal (2007), section 3.4.

Each layer has channels along x in its lower face and along y in its upper face, and they cross in
pores. The stack's outer sides are adiabatic, so a quarter of one pore's column stands for it.
"""

from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solveh_banded

from .errors import ModelError, require_positive

MOST_LAYERS = 50  # the solver holds 5 MB a layer
# Cells between two edges of the geometry, on the coarse and the fine grid.
CELLS = (4, 8)
# The extrapolation removes about nine tenths of the grids' difference, so this leaves under 1 %.
MOST_GRID_DIFFERENCE = 0.06


def stack_area_ratio(
    layers: float, channel_width_m: float, pitch_m: float, depth_m: float, thickness_m: float
) -> float:
    """The wetted area over the footprint, with the top and the base's share of the lowest channels.

    One layer of 1 mm, with channels 0.35 mm wide and 0.6 mm deep at a pitch of 0.7 mm, gives 4.357.
    """
    _require_stack(layers, channel_width_m, pitch_m, depth_m, thickness_m)
    opening = channel_width_m / pitch_m
    walls = 4 * (depth_m - opening * (2 * depth_m - thickness_m)) / pitch_m
    floors = opening * (1 - opening)
    # A layer's two floors, and the two that it makes with the next; then the base and the top.
    return layers * (walls + 4 * floors) + 1 - 2 * floors


def stack_efficiency(
    layers: float,
    h_w_per_m2_k: float,
    conductivity_w_per_m_k: float,
    channel_width_m: float,
    pitch_m: float,
    depth_m: float,
    thickness_m: float,
) -> float:
    """η, such that the heat flux into the base is η h ΔT times `stack_area_ratio`.

    It solves ∇²T = 0 with −k ∂T/∂n = h (T − T_sat) on every wetted face (eq. 3), by finite volumes
    on two grids, and is converged to 1 %. ``thickness_m`` is one layer's. All layers lie the same
    way, in perfect contact. Four copper layers (390 W/m K) of the example above give 0.458 at
    h = 10 kW/m² K.
    """
    ratio = stack_area_ratio(layers, channel_width_m, pitch_m, depth_m, thickness_m)
    require_positive(h_w_per_m2_k=h_w_per_m2_k, conductivity_w_per_m_k=conductivity_w_per_m_k)
    biot = h_w_per_m2_k * pitch_m / conductivity_w_per_m_k
    shape = (channel_width_m / pitch_m, depth_m / pitch_m, thickness_m / pitch_m)
    coarse, fine = (_effective_area(int(layers), biot, *shape, cells) for cells in CELLS)
    if not abs(coarse - fine) <= MOST_GRID_DIFFERENCE * fine:
        raise ModelError(
            f"the conduction does not converge to 1 % for this shape at h pitch / k = {biot:.3g}: "
            "check the units of the sizes, h and the conductivity"
        )
    return min((fine + (fine - coarse) / ((CELLS[1] / CELLS[0]) ** 2 - 1)) / ratio, 1.0)


def _require_stack(
    layers: float, channel_width_m: float, pitch_m: float, depth_m: float, thickness_m: float
) -> None:
    require_positive(
        channel_width_m=channel_width_m, pitch_m=pitch_m, depth_m=depth_m, thickness_m=thickness_m
    )
    if layers not in range(1, MOST_LAYERS + 1):
        raise ModelError(f"the layers must be a whole number, 1 to {MOST_LAYERS}, not {layers:g}")
    if channel_width_m >= pitch_m:
        raise ModelError(f"channels {channel_width_m:g} m wide need a pitch above {pitch_m:g} m")
    if not thickness_m / 2 < depth_m < thickness_m:
        raise ModelError(
            f"channels {depth_m:g} m deep make no pores in a layer of {thickness_m:g} m: "
            "the depth must lie between half the thickness and the whole"
        )


@lru_cache(maxsize=256)
def _effective_area(
    layers: int, biot: float, width: float, depth: float, thickness: float, cells: int
) -> float:
    """The integral of the superheat over the wetted faces, for a unit footprint and base superheat.

    Lengths are in pitches.
    """
    # Cells shrink towards the channels' edges, where the gradient is singular.
    turn = np.linspace(0, np.pi / 2, cells + 1)
    towards, between = np.diff(np.sin(turn)), np.diff(np.sin(turn) ** 2)
    across = np.concatenate([width / 2 * towards, (1 - width) / 2 * towards[::-1]])
    levels = (0, thickness - depth, depth, thickness)
    upward = np.tile(np.concatenate([(b - a) * between for a, b in pairwise(levels)]), layers)

    z, y, x = np.indices((len(upward), len(across), len(across))) // cells
    solid = ~(((z % 3 < 2) & (y == 0)) | ((z % 3 > 0) & (x == 0)))
    sizes = np.meshgrid(upward, across, across, indexing="ij")
    return 4 * _conduct(solid, sizes, biot) + width


def _conduct(solid: NDArray, sizes: tuple[NDArray, ...], biot: float) -> float:
    """The integral of the superheat over the solid cells' wetted faces. The first axis is up."""
    count = int(solid.sum())
    number = np.cumsum(solid).reshape(solid.shape) - 1
    volume = sizes[0] * sizes[1] * sizes[2]
    # The matrix is symmetric: row d of its bands links each cell to the one d further on.
    bands = np.zeros((solid.sum(axis=(1, 2)).max() + 1, count))
    wetted, heated = np.zeros(count), np.zeros(count)
    for axis, size in enumerate(sizes):
        filled, cell, half, area = (
            np.moveaxis(each, axis, 0) for each in (solid, number, size / 2, volume / size)
        )
        joined = filled[:-1] & filled[1:]
        first, second = cell[:-1][joined], cell[1:][joined]
        link = (area[1:] / (half[:-1] + half[1:]))[joined]
        bands[second - first, first] = -link
        bands[0, first] += link
        bands[0, second] += link
        # Beyond the column lie its mirror images, the base, and above it the liquid.
        ends = np.ones_like(filled[:1])
        before = np.concatenate([ends, filled[:-1]])
        after = np.concatenate([filled[1:], ends & (axis > 0)])
        for neighbour in (before, after):
            face = filled & ~neighbour
            wetted[cell[face]] += (area / (1 + biot * half))[face]
        if axis == 0:
            heated[cell[0][filled[0]]] = (area / half)[0][filled[0]]
    bands[0] += heated + biot * wetted
    try:
        return float(wetted @ solveh_banded(bands, heated, lower=True, overwrite_ab=True))
    except ValueError:  # sizes so unlike that the matrix is singular in rounding
        return np.nan
