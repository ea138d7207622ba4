"""The case to simulate: a heated plate, its sites and the liquid above it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from ht import Nu_horizontal_plate_McAdams
from scipy.constants import g

from ..errors import ModelError, require_non_negative, require_positive
from ..fluids import Fluid


@dataclass(frozen=True, kw_only=True)
class Site:
    """A nucleation site. Its position is measured from a corner of the plate."""

    x_m: float
    y_m: float
    departure_diameter_m: float
    activation_superheat_k: float

    def __post_init__(self) -> None:
        require_positive(
            departure_diameter_m=self.departure_diameter_m,
            activation_superheat_k=self.activation_superheat_k,
        )


@dataclass(frozen=True, kw_only=True)
class Plate:
    """A flat plate that faces up into a saturated pool. ``docs/simulation.md`` has each field.

    A field left at None is worked out from the others, but for ``edge_superheat_k``, without which
    the edges are adiabatic.
    """

    width_m: float
    length_m: float
    thickness_m: float
    conductivity_w_per_m_k: float
    density_kg_per_m3: float
    heat_capacity_j_per_kg_k: float
    heat_flux_w_per_m2: float
    heating: Literal["volume", "rear"] = "volume"
    edge_superheat_k: float | None = None
    initial_superheat_k: float | None = None

    fluid: Fluid
    convection_w_per_m2_k: float | None = None

    sites: Sequence[Site] = ()
    contact_angle_deg: float
    contact_line_w_per_m_k: float
    contact_line_width_m: float | None = None
    angle_falls_from: float = 0.6  # of the departure radius: the paper's example
    dome_factor: float = 1.0  # ψ in the paper's equation 1
    dome_superheat_share: float = 0.5  # of the activation superheat: the paper's usual value
    absorbed_below: float = 0.5  # of the other's radius; the paper says only "sensibly different"
    coalescence_w_per_m2_k: float | None = None

    duration_s: float
    warm_up_s: float | None = None
    cell_m: float | None = None
    ring_m: float | None = None
    time_step_s: float | None = None

    def __post_init__(self) -> None:
        require_positive(**{name: getattr(self, name) for name in _POSITIVE})
        require_non_negative(**{name: getattr(self, name) or 0 for name in _NOT_NEGATIVE})
        for name in ("angle_falls_from", "dome_superheat_share", "absorbed_below"):
            if getattr(self, name) > 1:
                raise ModelError(f"{name} is a share, at most 1, not {getattr(self, name):g}")
        if self.contact_angle_deg > 90:
            raise ModelError(
                f"contact_angle_deg must be at most 90, not {self.contact_angle_deg:g}: "
                "the model is for a liquid that wets the wall"
            )
        if self.heating not in ("volume", "rear"):
            raise ModelError(f"heating must be 'volume' or 'rear', not {self.heating!r}")
        if (self.warm_up_s or 0) >= self.duration_s:
            raise ModelError("warm_up_s must be shorter than duration_s, which includes it")
        if not (self.contact_line_w_per_m_k or self.dome_factor * self.dome_superheat_share):
            raise ModelError(
                "no heat reaches the bubbles: set contact_line_w_per_m_k or dome_factor above zero"
            )
        self._check_sites()

    def _check_sites(self) -> None:
        taken = set()
        for site in self.sites:
            place = f"x = {site.x_m * 1e3:g} mm, y = {site.y_m * 1e3:g} mm"
            if not (0 <= site.x_m <= self.width_m and 0 <= site.y_m <= self.length_m):
                raise ModelError(
                    f"the site at {place} is off the plate, which runs from a corner at 0 to "
                    f"x = {self.width_m * 1e3:g} mm, y = {self.length_m * 1e3:g} mm: "
                    "move the site, or enlarge the plate"
                )
            if (site.x_m, site.y_m) in taken:
                raise ModelError(f"two sites are at {place}: remove one")
            taken.add((site.x_m, site.y_m))

    @property
    def diffusivity_m2_per_s(self) -> float:
        """k / ρ c."""
        return self.conductivity_w_per_m_k / self.density_kg_per_m3 / self.heat_capacity_j_per_kg_k

    @property
    def capacity_j_per_m2_k(self) -> float:
        """ρ c δ."""
        return self.density_kg_per_m3 * self.heat_capacity_j_per_kg_k * self.thickness_m

    def convection_at(self, superheat_k: float) -> float:
        """The coefficient of the bare wall in W/m² K: the one given, or McAdams's for the plate."""
        if self.convection_w_per_m2_k is not None:
            return self.convection_w_per_m2_k
        fluid = self.fluid
        size = self.width_m * self.length_m / (2 * (self.width_m + self.length_m))
        viscosity, conductivity = fluid.liquid_viscosity_pa_s, fluid.liquid_conductivity_w_per_m_k
        buoyancy = g * abs(fluid.liquid_expansion_per_k * superheat_k)
        grashof = buoyancy * size**3 * (fluid.liquid_density_kg_per_m3 / viscosity) ** 2
        prandtl = viscosity * fluid.liquid_heat_capacity_j_per_kg_k / conductivity
        return Nu_horizontal_plate_McAdams(prandtl, grashof, superheat_k > 0) * conductivity / size


_POSITIVE = (
    *("width_m", "length_m", "thickness_m", "conductivity_w_per_m_k", "density_kg_per_m3"),
    *("heat_capacity_j_per_kg_k", "contact_angle_deg", "contact_line_width_m", "angle_falls_from"),
    *("duration_s", "cell_m", "ring_m", "time_step_s"),
)
_NOT_NEGATIVE = (
    *("heat_flux_w_per_m2", "convection_w_per_m2_k", "contact_line_w_per_m_k", "dome_factor"),
    *("dome_superheat_share", "absorbed_below", "coalescence_w_per_m2_k", "warm_up_s"),
)
