"""The largest bubble that a pore can hold at rest, from the Young-Laplace equation.

Lengths are in capillary lengths, except in the public functions' arguments and results.
"""

import math
from functools import cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import solve_ivp
from scipy.optimize import brentq, minimize_scalar

from .errors import ModelError, require_positive
from .fluids import Fluid

# Pore radius. A little beyond it, the shape is unstable to modes that are not axisymmetric.
WIDEST_PORE = 3.0
# Below this radius the neck is lost in rounding, and Tate's law is within 0.02 % in diameter.
TATE_BELOW = 1e-5
# Radii of the crown that are tried first, over that of Tate's sphere.
_CROWNS = np.linspace(0.5, 1.05, 12).tolist()
# Pores are solved at radii this factor apart, so a long table costs few solutions. Between them,
# interpolation is within 0.1 % in diameter.
_RUNG = 1.08
_LONGEST_ARC = 20.0  # well beyond any second inflection


def static_bubble_diameter(fluid: Fluid, pore_diameter_m: float) -> float:
    """The diameter, in m, of the sphere with the volume of the largest static bubble on a pore.

    With arc length s from the crown, depth z and the crown's radius b, in capillary lengths:
    r′ = cos θ, z′ = sin θ, θ′ = 2 / b − z − sin θ / r. The outline ends on the rim, before its
    second inflection, and b is the one that holds the most. The liquid must wet the wall, so that
    the base stays on the rim. A small pore tends to Tate's law, V = π D_p σ / g (ρ_l − ρ_v).
    Water at 1 atm on a pore of 0.5 mm gives 2.51 mm.
    """
    diameter, _ = _interpolated(_pore_radius(fluid, pore_diameter_m))
    return diameter * fluid.capillary_length_m


def static_bubble_height(fluid: Fluid, pore_diameter_m: float) -> float:
    """The height of that bubble above the wall, in m: 3.13 mm in the same example."""
    _, height = _interpolated(_pore_radius(fluid, pore_diameter_m))
    return height * fluid.capillary_length_m


def _pore_radius(fluid: Fluid, pore_diameter_m: float) -> float:
    require_positive(pore_diameter_m=pore_diameter_m)
    widest = 2 * WIDEST_PORE * fluid.capillary_length_m
    if pore_diameter_m > widest:
        raise ModelError(
            f"pore_diameter_m = {pore_diameter_m:g} is too wide to hold a bubble on its rim: the "
            f"most is {2 * WIDEST_PORE:g} capillary lengths, or {widest:.3g} m"
        )
    return pore_diameter_m / 2 / fluid.capillary_length_m


def _interpolated(pore: float) -> list[float]:
    """The diameter and the height."""
    if pore < TATE_BELOW:
        return [2 * math.cbrt(1.5 * pore)] * 2
    rung, share = divmod(max(math.log(WIDEST_PORE / pore, _RUNG), 0), 1)
    wider, narrower = (np.array(_largest(WIDEST_PORE / _RUNG**n)) for n in (rung, rung + 1))
    return (wider * (narrower / wider) ** share).tolist()


@cache
def _largest(pore: float) -> tuple[float, float]:
    sphere = math.cbrt(1.5 * pore)
    tried = {}

    def emptiness(crown: float) -> float:
        tried[crown] = _on_rim(crown * sphere, pore)
        return -tried[crown][0]

    # The volume jumps where the neck gets wider than the pore, so the search needs a bracket.
    best = int(np.argmin([emptiness(crown) for crown in _CROWNS]))
    around = _CROWNS[max(best - 1, 0) : best + 2]
    minimize_scalar(emptiness, bounds=(around[0], around[-1]), options={"xatol": 1e-6})
    volume, height = max(tried.values())
    return math.cbrt(6 * volume / math.pi), height


def _on_rim(crown: float, pore: float) -> tuple[float, float]:
    """Volume and height down to the last place where the outline is as wide as the pore."""

    def bend(_: float, state: NDArray) -> float:
        radius, depth, angle, _ = state.tolist()
        return 2 / crown - depth - (math.sin(angle) / radius if radius else 1 / crown)

    def slopes(arc: float, state: NDArray) -> list[float]:
        radius, _, angle, _ = state.tolist()
        sine = math.sin(angle)
        return [math.cos(angle), sine, bend(arc, state), math.pi * radius**2 * sine]

    def upright(_: float, state: NDArray) -> float:
        return math.cos(state[2])

    # The bend starts positive, so it rises through zero at the second inflection.
    vars(bend).update(terminal=True, direction=1)
    outline = solve_ivp(
        slopes,
        (0, _LONGEST_ARC),
        np.zeros(4),
        method="DOP853",
        events=(upright, bend),
        dense_output=True,
        rtol=1e-8,
        atol=1e-8 * pore,
    )

    def beyond_rim(arc: float) -> float:
        return outline.sol(arc)[0] - pore

    for lower, upper in pairwise([outline.t[-1], *outline.t_events[0][::-1], 0]):
        if beyond_rim(lower) * beyond_rim(upper) <= 0:
            _, height, _, volume = outline.sol(brentq(beyond_rim, upper, lower))
            return float(volume), float(height)
    return 0.0, 0.0
