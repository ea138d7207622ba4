"""Incompressible flow on a staggered grid, by projection. Murthy (2004), eqs. 5.1 to 5.7.

Lengths are in cells, so velocities are in cells a second. ``u`` lies on the cells' inner and outer
faces, and ``v`` on their lower and upper ones.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .compiled import compiled, reordered
from .pressure import PressureSolver


class Faces(NamedTuple):
    """The fluid on the faces of one direction."""

    density: NDArray
    force: NDArray  # the jump in pressure across the interface, where it cuts a face's link
    wet: NDArray  # whether the liquid's inertia rules there


class Medium(NamedTuple):
    """What fills the grid."""

    across: Faces
    up: Faces
    viscosity: NDArray


class Flow:
    """The flow above a wall without slip.

    By default it is axisymmetric, in a cylinder that has a slippery side and an open top. With
    ``lid``, it is planar, in a closed box whose top slides at that speed.
    """

    def __init__(self, rows: int, columns: int, *, lid: float | None = None) -> None:
        self.u, self.v = np.zeros((rows, columns + 1)), np.zeros((rows + 1, columns))
        self.pressure = np.zeros((rows, columns))
        self._earlier = self.pressure
        self._lid = np.nan if lid is None else float(lid)
        # Of the faces and the cells' centres in turn.
        self._radii = np.arange(2 * columns + 1) / 2 if lid is None else np.ones(2 * columns + 1)
        self._solver = PressureSolver(self._radii, open_top=lid is None)

    def longest_step(self, medium: Medium) -> float:
        """The limit that advection and viscosity set together."""
        densities = medium.across.density, medium.up.density
        return 1 / max(_quickest(self.u, self.v, *densities, medium.viscosity), 1e-300)

    def advance(
        self, step: float, medium: Medium, liquid: tuple[NDArray, NDArray] | None = None
    ) -> None:
        """Take one step. The inflow through the wall, ``v[0]``, is left as it was set.

        ``liquid`` is the liquid's own u and v, continued into the vapour. Wet faces take their
        momentum from it, so that the fast vapour is never given the liquid's weight.
        """
        liquid_u, liquid_v = liquid or (self.u, self.v)
        u, v = _with_images(self.u, self.v, liquid_u, liquid_v, self._lid)
        _push(self.u, self.v, u, v, *medium.across, *medium.up, medium.viscosity, self._radii, step)
        self.v[-1] = self.v[-2] if np.isnan(self._lid) else 0
        guess, self._earlier = 2 * self.pressure - self._earlier, self.pressure
        densities = medium.across.density, medium.up.density
        self.pressure = self._solver.project(self.u, self.v, *densities, step, guess)


@compiled
def _with_images(
    u: NDArray, v: NDArray, liquid_u: NDArray, liquid_v: NDArray, lid: float
) -> tuple[NDArray, NDArray]:
    """Both fields, stacked, with two images beyond each edge."""
    rows, columns = v.shape[0] - 1, v.shape[1]
    us, vs = np.zeros((2, rows + 4, columns + 5)), np.zeros((2, rows + 5, columns + 4))
    boxed = not np.isnan(lid)
    side = -1 if boxed else 1
    for layer in range(2):
        own_u, own_v = (liquid_u, liquid_v) if layer else (u, v)
        for j in range(rows + 1):
            for i in range(columns):
                vs[layer, j + 2, i + 2] = own_v[j, i]
                if j < rows:
                    us[layer, j + 2, i + 2] = own_u[j, i]
        for k in range(2):
            for j in range(2, rows + 3):
                us[layer, j, 1 - k] = -side * us[layer, j, 3 + k]
                us[layer, j, -2 + k] = -side * us[layer, j, -4 - k]
                vs[layer, j, 1 - k] = side * vs[layer, j, 2 + k]
                vs[layer, j, -2 + k] = side * vs[layer, j, -3 - k]
            for i in range(2, columns + 3):
                us[layer, 1 - k, i] = -us[layer, 2 + k, i]
                us[layer, -2 + k, i] = side * us[layer, -3 - k, i] + (2 * lid if boxed else 0)
                vs[layer, 1 - k, i] = vs[layer, 3 + k, i]
                vs[layer, -2 + k, i] = vs[layer, -4 - k, i]
    return us, vs


@reordered
def _upwind(q: NDArray, layer: int, j: int, i: int, dj: int, di: int, speed: float) -> float:
    """speed × ∂q, to second order, with van Leer's limiter."""
    if speed < 0:
        dj, di = -dj, -di
    far = q[layer, j - dj, i - di] - q[layer, j - 2 * dj, i - 2 * di]
    near = q[layer, j, i] - q[layer, j - dj, i - di]
    ahead = q[layer, j + dj, i + di] - q[layer, j, i]
    leaving = near * ahead / (near + ahead) if near * ahead > 0 else 0.0
    entering = near * far / (near + far) if near * far > 0 else 0.0
    return abs(speed) * (near + leaving - entering)


@compiled
def _push(
    new_u: NDArray,
    new_v: NDArray,
    u: NDArray,
    v: NDArray,
    density_u: NDArray,
    force_u: NDArray,
    wet_u: NDArray,
    density_v: NDArray,
    force_v: NDArray,
    wet_v: NDArray,
    mu: NDArray,
    radii: NDArray,
    step: float,
) -> None:
    """Everything in eq. 5.2 but the pressure."""
    rows, columns = mu.shape
    shear = np.empty((rows + 1, columns + 1))
    for row in range(rows + 1):
        below, above = max(row - 1, 0), min(row, rows - 1)
        for column in range(columns + 1):
            inner, outer, j, i = max(column - 1, 0), min(column, columns - 1), row + 2, column + 2
            least = min(mu[below, inner] + mu[above, outer], mu[below, outer] + mu[above, inner])
            strain = u[0, j, i] - u[0, j - 1, i] + v[0, j, i] - v[0, j, i - 1]
            shear[row, column] = least / 2 * strain
    hoop = radii[2] - radii[0]  # 0 in the plane
    for row in range(rows):
        for column in range(columns):
            j, i = row + 2, column + 2
            face, centre = radii[2 * column], radii[2 * column + 1]
            if column > 0:
                k = int(wet_u[row, column])
                other = (v[k, j, i] + v[k, j, i - 1] + v[k, j + 1, i] + v[k, j + 1, i - 1]) / 4
                carried = _upwind(u, k, j, i, 0, 1, u[k, j, i]) + _upwind(u, k, j, i, 1, 0, other)
                inside, outside = mu[row, column - 1], mu[row, column]
                stress = outside * centre * (u[0, j, i + 1] - u[0, j, i])
                stress -= inside * radii[2 * column - 1] * (u[0, j, i] - u[0, j, i - 1])
                stress = (2 * stress - hoop * (inside + outside) * u[0, j, i] / face) / face
                stress += shear[row + 1, column] - shear[row, column] + force_u[row, column]
                new_u[row, column] = u[k, j, i] + step * (stress / density_u[row, column] - carried)
            if row > 0:
                k = int(wet_v[row, column])
                other = (u[k, j, i] + u[k, j - 1, i] + u[k, j, i + 1] + u[k, j - 1, i + 1]) / 4
                carried = _upwind(v, k, j, i, 1, 0, v[k, j, i]) + _upwind(v, k, j, i, 0, 1, other)
                stress = radii[2 * column + 2] * shear[row, column + 1] - face * shear[row, column]
                stress = stress / centre + force_v[row, column]
                stress += 2 * mu[row, column] * (v[0, j + 1, i] - v[0, j, i])
                stress -= 2 * mu[row - 1, column] * (v[0, j, i] - v[0, j - 1, i])
                new_v[row, column] = v[k, j, i] + step * (stress / density_v[row, column] - carried)


@reordered
def _quickest(u: NDArray, v: NDArray, density_u: NDArray, density_v: NDArray, mu: NDArray) -> float:
    """The largest rate at which a cell's momentum is replaced, in 1/s."""
    quickest = 0.0
    for j in range(mu.shape[0]):
        for i in range(mu.shape[1]):
            lightest = min(
                density_u[j, i], density_u[j, i + 1], density_v[j, i], density_v[j + 1, i]
            )
            speed = max(abs(u[j, i]), abs(u[j, i + 1])) + max(abs(v[j, i]), abs(v[j + 1, i]))
            quickest = max(quickest, 1.5 * speed + 6 * mu[j, i] / lightest)
    return quickest
