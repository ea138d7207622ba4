"""The projection: the pressure that leaves no cell gaining or losing volume (eqs. 5.5 and 5.6)."""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cholesky_banded
from scipy.linalg.lapack import dpbtrs
from scipy.sparse.linalg import LinearOperator, cg

from .compiled import compiled

TOLERANCE = 1e-4  # of the volume that the cells would gain without the pressure
# The interface moves little in a step, so old Cholesky factors make a good preconditioner. New ones
# cost as much as ten iterations, and are made for the step after one that needed more than:
STALE_ITERATIONS = 3
MOST_ITERATIONS = 8


class PressureSolver:
    """Solves ∇·(∇p / ρ) = ∇·U / Δt. An open top has p = 0; a closed box has it in one corner."""

    def __init__(self, radii: NDArray, *, open_top: bool) -> None:
        self._faces, self._centres = radii[::2].copy(), radii[1::2].copy()
        self._open_top = open_top
        self._factors: NDArray | None = None
        self._iterations = 0

    def project(
        self,
        u: NDArray,
        v: NDArray,
        density_u: NDArray,
        density_v: NDArray,
        step: float,
        guess: NDArray,
    ) -> NDArray:
        """Correct ``u`` and ``v`` in place, and give the pressure."""
        across, up = self._faces / density_u, self._centres / density_v
        across[:, 0] = across[:, -1] = up[0] = 0
        up[-1] *= 2 * self._open_top
        own = across[:, 1:] + across[:, :-1] + up[1:] + up[:-1]
        own[0, 0] *= 1 if self._open_top else 2
        loss = -(np.diff(u * self._faces) + np.diff(v, axis=0) * self._centres).ravel() / step
        pressure = self._solve(own, across, up, loss, guess.ravel()).reshape(own.shape)
        u[:, 1:-1] -= step * np.diff(pressure) / density_u[:, 1:-1]
        v[1:-1] -= step * np.diff(pressure, axis=0) / density_v[1:-1]
        v[-1] += step * pressure[-1] * up[-1] / self._centres
        return pressure

    def _solve(
        self, own: NDArray, across: NDArray, up: NDArray, loss: NDArray, guess: NDArray
    ) -> NDArray:
        fresh, self._iterations = self._iterations <= STALE_ITERATIONS, 0
        if self._factors is not None and fresh:
            shape = (own.size, own.size)
            matrix = LinearOperator(shape, lambda p: _outflow(own, across, up, p), dtype=float)
            inverse = LinearOperator(shape, self._substitute, dtype=float)
            pressure, unfinished = cg(
                matrix, loss, guess, rtol=TOLERANCE, maxiter=MOST_ITERATIONS, M=inverse
            )
            if not unfinished:
                return pressure
        bands = np.zeros((own.shape[1] + 1, own.size), order="F")
        bands[0], bands[1], bands[-1] = own.ravel(), -across[:, 1:].ravel(), -up[1:].ravel()
        self._factors = cholesky_banded(bands, overwrite_ab=True, lower=True, check_finite=False)
        self._iterations = 0
        return self._substitute(loss)

    def _substitute(self, loss: NDArray) -> NDArray:
        self._iterations += 1
        return dpbtrs(self._factors, loss, lower=True)[0]


@compiled
def _outflow(own: NDArray, across: NDArray, up: NDArray, pressure: NDArray) -> NDArray:
    rows, columns = own.shape
    out = np.empty(own.size)
    for j in range(rows):
        for i in range(columns):
            n = j * columns + i
            out[n] = own[j, i] * pressure[n]
            if i:
                out[n] -= across[j, i] * pressure[n - 1]
                out[n - 1] -= across[j, i] * pressure[n]
            if j:
                out[n] -= up[j, i] * pressure[n - columns]
                out[n - columns] -= up[j, i] * pressure[n]
    return out
