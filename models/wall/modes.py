"""Conduction through a slab, for patterns along it that keep their shape as they fade."""

import numpy as np

from .plate import Plate

LEAST_DEPTH_MODES = 2
# A cosine through the thickness that fades by this many e-folds within a step has no memory.
FORGOTTEN_E_FOLDS = 4.0
FLATTEST = 1e-4  # wavenumber × thickness: stands for zero in sums whose terms diverge there


def depth_modes(plate: Plate, step_s: float) -> float:
    """How many cosines through the thickness must be followed in time."""
    depth = np.sqrt(plate.diffusivity_m2_per_s * step_s / FORGOTTEN_E_FOLDS)
    return max(np.ceil(plate.thickness_m / (np.pi * depth)), LEAST_DEPTH_MODES)


class Modes:
    """The temperature of each pattern, as a series of cosines through the thickness.

    A step is exact for a flux that is constant during it, so it may have any length. The cosines
    that are too fine to follow are summed in closed form at their steady value.

    Attributes
    ----------
    amplitudes
        By cosine, then by pattern. The first is the mean through the thickness, in K.
    response
        The fall of each pattern's surface temperature in one step, for 1 W/m² drawn from it.
    start_weight
        In a pattern's mean temperature over a step, the weight of that at the step's start.
    """

    def __init__(
        self, plate: Plate, wavenumbers: np.ndarray, step_s: float, heating: np.ndarray | float = 0
    ) -> None:
        """``heating`` is the plate's heat input to each pattern, in W/m²."""
        thickness, conductivity = plate.thickness_m, plate.conductivity_w_per_m_k
        order = np.arange(depth_modes(plate, step_s)).reshape(-1, *[1] * wavenumbers.ndim)
        x = np.maximum(wavenumbers * thickness, FLATTEST)
        stiffness = x**2 + (np.pi * order) ** 2
        e_folds = stiffness * plate.diffusivity_m2_per_s * step_s / thickness**2
        steady = np.where(order, 2, 1) / stiffness * thickness / conductivity
        self._fading = np.exp(-e_folds)
        first = np.clip(e_folds[0], 1e-6, 100)
        self.start_weight = 1 / np.maximum(e_folds[0], first) - 1 / np.expm1(first)
        self._gain = -np.expm1(-e_folds) * steady
        whole = thickness / (conductivity * x * np.tanh(x))
        self.response = self._gain.sum(axis=0) + whole - steady.sum(axis=0)
        if plate.heating == "rear":
            sign = (-1.0) ** order
            whole *= 2 * np.exp(-x) / (1 + np.exp(-2 * x))
            self._heating = heating * sign * self._gain
            self._heating_at_once = heating * (whole - (sign * steady).sum(axis=0))
        else:
            self._heating, self._heating_at_once = heating * (order == 0) * self._gain, 0
        self.amplitudes = np.zeros(stiffness.shape)

    def coast(self) -> np.ndarray:
        """Take a step, and give the surface temperature if no heat left the surface."""
        self.amplitudes *= self._fading
        self.amplitudes += self._heating
        return self.amplitudes.sum(axis=0) + self._heating_at_once

    def draw(self, flux: np.ndarray) -> None:
        """Take out what did leave the surface during that step, in W/m²."""
        self.amplitudes -= self._gain * flux
