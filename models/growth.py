"""Growth of a bubble by heat from the liquid around it. Lu (2010), eqs. 2.45 to 2.47."""

import math
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from .errors import require_non_negative, require_positive
from .fluids import Fluid
from .groups import jakob

Times = TypeVar("Times", float, NDArray)


def growth_radius(fluid: Fluid, superheat_k: float, time_s: Times) -> Times:
    """R = Ja √(π α_l t), in m, at one time since birth or an array of them. Its rate is R / 2t.

    This is Forster and Zuber's law for a sphere in evenly superheated liquid. It knows no inertia,
    no subcooling and no departure. Water at 1 atm and 10 K gives 0.69 mm after 1 ms.
    """
    require_positive(superheat_k=superheat_k)
    for extreme in (np.min, np.max):
        require_non_negative(time_s=extreme(time_s, initial=0))
    diffusivity = fluid.liquid_conductivity_w_per_m_k / fluid.liquid_heat_capacity_j_per_m3_k
    constant = jakob(fluid, temperature_difference_k=superheat_k) * math.sqrt(math.pi * diffusivity)
    return constant * np.sqrt(time_s)
