"""The statistics of the bubbles that leave a wall, measured or modelled."""

import math
from dataclasses import dataclass

from .errors import require_positive
from .fluids import Fluid


@dataclass(frozen=True, kw_only=True)
class MeasuredBubbles:
    """What a recording gave. A model supplies its own value for each one that is None.

    The mean volume exceeds that of a sphere of the mean diameter whenever sizes scatter, so the
    latent heat is taken from ``departure_volume_m3`` where there is one.
    """

    departure_diameter_m: float | None = None
    departure_volume_m3: float | None = None
    departure_frequency_hz: float | None = None
    site_density_per_m2: float | None = None

    def __post_init__(self) -> None:
        require_positive(**vars(self))

    @property
    def diameter_m(self) -> float | None:
        """The measured diameter or, failing that, the diameter of a sphere of the mean volume."""
        if self.departure_diameter_m is None and self.departure_volume_m3 is not None:
            return math.cbrt(6 * self.departure_volume_m3 / math.pi)
        return self.departure_diameter_m

    def heat_per_bubble(self, fluid: Fluid, diameter_m: float) -> float:
        """ρ_v h_fg V in J, where V is the measured volume or else π d³ / 6."""
        volume = self.departure_volume_m3 or math.pi / 6 * diameter_m**3
        return fluid.latent_heat_j_per_m3 * volume


NOTHING_MEASURED = MeasuredBubbles()


@dataclass(frozen=True, kw_only=True)
class Boiling:
    """One point of a boiling curve: the bubbles, and the heat that they carry as vapour."""

    departure_diameter_m: float
    departure_frequency_hz: float
    site_density_per_m2: float
    wall_superheat_k: float
    latent_heat_flux_w_per_m2: float
    sensible_heat_flux_w_per_m2: float

    @property
    def heat_flux_w_per_m2(self) -> float:
        """The latent and the sensible part together."""
        return self.latent_heat_flux_w_per_m2 + self.sensible_heat_flux_w_per_m2

    @property
    def latent_share(self) -> float:
        """The part of the heat flux that leaves as vapour."""
        return self.latent_heat_flux_w_per_m2 / self.heat_flux_w_per_m2
