"""The condensate film that surface tension drains into a corner. Pal (2007), eqs. 21, 22 and 31."""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray
from scipy.constants import gas_constant
from scipy.optimize import root

from .errors import ModelError
from .fluids import Fluid

ACCOMMODATION = 0.03  # Pal's Table 14
POINTS = 40  # along a film: its coefficient then changes by under 0.01 % with more
# A film is grown from one so short that it is flat, by this factor in length at a time.
_STRETCH = 1.5


def _integration() -> tuple[NDArray, NDArray]:
    """Places from the wall's middle (0) to the corner (1), and the matrix of ∫ from 0 to each."""
    nodes = chebyshev.chebpts2(POINTS)
    series = np.linalg.inv(chebyshev.chebvander(nodes, POINTS - 1))
    integral = chebyshev.chebvander(nodes, POINTS) @ chebyshev.chebint(series, lbnd=-1)
    # The film thins sharply at the corner, so the places crowd there.
    rest = (1 - nodes) / 2
    return 1 - rest * (0.1 + 0.9 * rest), integral * (0.1 + 1.8 * rest) / 2


_PLACES, _FROM_MIDDLE = _integration()
_WHOLE = _FROM_MIDDLE[-1]
_TO_CORNER = _WHOLE - _FROM_MIDDLE
# From the curvature, these rows give the rise in thickness from each place to the corner, and the
# last gives the slope there. The curvature is 1 less the integral of δ‴ to the corner.
_OF_CURVATURE = np.vstack([(_TO_CORNER @ _FROM_MIDDLE)[:-1], _WHOLE])
_SHAPE, _BENT = -_OF_CURVATURE @ _TO_CORNER, _OF_CURVATURE.sum(axis=1)


class Film(NamedTuple):
    """A film from the middle of a wall to the corner's meniscus."""

    length_m: float
    thickness_m: NDArray
    h_w_per_m2_k: float

    @property
    def edge_m(self) -> float:
        """The thickness at the corner."""
        return float(self.thickness_m[-1])

    @property
    def area_m2(self) -> float:
        """The section across the channel."""
        return self.length_m * float(_WHOLE @ self.thickness_m)


def interface_resistance(fluid: Fluid) -> float:
    """R_i = T √(2π R_g T) (2 − ν) / (ν h_fg² ρ_v), in m² K/W (eq. 14): 1 / 119 kW for water."""
    temperature = fluid.saturation_temperature_k
    speed = math.sqrt(2 * math.pi * gas_constant / fluid.molar_mass_kg_per_mol * temperature)
    latent = fluid.latent_heat_j_per_kg * fluid.latent_heat_j_per_m3
    return temperature * speed / latent * (2 - ACCOMMODATION) / ACCOMMODATION


def condensate_film(
    fluid: Fluid, *, length_m: float, radius_m: float, subcooling_k: float, near: Film | None = None
) -> Film:
    """Solve (σ δ³ δ‴ / 3)′ = μ_l ΔT / (ρ_l h_fg (δ / k_l + R_i)), with δ″ = 1 / r at the corner.

    The film is level at both ends, and nothing crosses the wall's middle. ``near`` is a similar
    film to start from. Water at 8 K, over 120 µm to a corner of 30 µm, gives 70.8 kW/m² K.
    """
    conductivity = fluid.liquid_conductivity_w_per_m_k
    barrier = conductivity * interface_resistance(fluid)
    latent = fluid.liquid_density_kg_per_m3 * fluid.latent_heat_j_per_kg
    supply = 3 * fluid.liquid_viscosity_pa_s * conductivity * subcooling_k
    supply /= latent * fluid.surface_tension_n_per_m

    def flat(length: float) -> float:
        """About the thickness that the film would have if it were even."""
        product = supply * length**2 * radius_m / 3
        return min(product**0.25, math.cbrt(product / barrier))

    def solve(length: float, guess: NDArray) -> NDArray | None:
        unit = length**2 / radius_m
        found = _profile(supply * length**4 / unit**5, barrier / unit, guess / unit)
        return None if found is None else found * unit

    thickness = None if near is None else solve(length_m, near.thickness_m)
    if thickness is None:
        lengths = [length_m]
        while lengths[-1] ** 2 / radius_m > flat(lengths[-1]) > 0:
            lengths.append(lengths[-1] / _STRETCH)
        thickness = np.full(POINTS, flat(lengths[-1]) * _STRETCH**-0.5)
        for length in reversed(lengths):
            thickness = solve(length, thickness * _STRETCH**0.5)
            if thickness is None:
                raise ModelError(
                    f"no film {length_m:.3g} m long drains into a corner of {radius_m:.3g} m at "
                    f"{subcooling_k:.3g} K: check the sizes' units"
                )
    return Film(length_m, thickness, float(_WHOLE @ (conductivity / (thickness + barrier))))


def _profile(supply: float, barrier: float, guess: NDArray) -> NDArray | None:
    """The equation in integrals, for a film of unit length and a corner of unit curvature."""

    def misfit(logarithm: NDArray) -> tuple[NDArray, NDArray]:
        thickness = np.exp(logarithm)
        condensing = supply / (thickness + barrier)
        suction = _FROM_MIDDLE @ condensing / thickness**3
        by_flow = _FROM_MIDDLE * (condensing * thickness / (thickness + barrier))
        by_logarithm = -by_flow / thickness[:, None] ** 3 - np.diag(3 * suction)
        values = _SHAPE @ suction + _BENT
        values[:-1] += thickness[:-1] - thickness[-1]
        slopes = _SHAPE @ by_logarithm
        slopes[:-1, :-1] += np.diag(thickness[:-1])
        slopes[:-1, -1] -= thickness[-1]
        return values, slopes

    with np.errstate(all="ignore"):
        found = root(misfit, np.log(guess), jac=True, options={"xtol": 1e-9, "factor": 0.1})
    return np.exp(found.x) if found.success else None
