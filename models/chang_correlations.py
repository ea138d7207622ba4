"""Subcooled flow boiling on smooth and micro-pin-finned chips.

Chang, Chen, Ke and Lin (2010), Int. J. Heat Mass Transfer, eqs. 6 to 22. docs/models.md says how
the symbols that the paper leaves undefined are read.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar

from . import groups
from .bubbles import NOTHING_MEASURED, Boiling, MeasuredBubbles
from .errors import MissingInputError, ModelError, require_non_negative, require_positive
from .fluids import Fluid
from .roots import first_root

# Exponents of S_f / H, (H − B_f) / W_f and N A_f / A_s in one of the paper's fin factors.
FinExponents = tuple[float, float, float]
NO_FINS: FinExponents = (0.0, 0.0, 0.0)

# Boiling numbers searched for the peak of the superheat. At 1 the whole flow would evaporate.
_BOILING_NUMBERS = np.geomspace(1e-12, 1, 37)


@dataclass(frozen=True, kw_only=True)
class ChangConstants:
    """The constants of one surface's correlations.

    A field named after a group is that group's exponent, sign included. With R = ρ_l / ρ_v:

    - d / L_c = diameter_factor R^. Re^. F / (Ja' + growth_factor R^. Bo^. Re^.)   (eqs. 6 to 8)
    - f d ρ_l D_h / μ_l = frequency_factor Re^. Ja'^. Bo^. F   (eqs. 9 to 11)
    - N d² = sites_factor Re^. Ja'^. Bo^. F   (eqs. 12 to 14)
    - Nu = nusselt_factor Re^. Pr^(1/3) F   (eqs. 18 and 19)
    - E = enhancement_factor N_conf^. Fr^. (1 + enhancement_slope Bo)^enhancement_boiling F
      (eqs. 20 to 22)
    """

    diameter_factor: float
    diameter_density_ratio: float = 1.32
    diameter_reynolds: float = -0.2
    diameter_fins: FinExponents = NO_FINS
    growth_factor: float = 0.6
    growth_density_ratio: float = 0.9
    growth_boiling: float = -0.3
    growth_reynolds: float = -0.1
    frequency_factor: float
    frequency_reynolds: float
    frequency_jakob: float = -0.3
    frequency_boiling: float
    frequency_fins: FinExponents = NO_FINS
    sites_factor: float
    sites_reynolds: float = -0.15
    sites_jakob: float
    sites_boiling: float
    sites_fins: FinExponents = NO_FINS
    nusselt_factor: float = 0.33
    nusselt_reynolds: float = 0.64
    nusselt_fins: FinExponents = NO_FINS
    enhancement_factor: float
    enhancement_confinement: float = 0.5
    enhancement_froude: float = 0.2
    enhancement_slope: float
    enhancement_boiling: float = 1.8
    enhancement_fins: FinExponents = NO_FINS


CHANG_SMOOTH = ChangConstants(
    diameter_factor=0.38,
    frequency_factor=0.57,
    frequency_reynolds=1.4,
    frequency_boiling=0.5,
    sites_factor=65,
    sites_jakob=-0.05,
    sites_boiling=0.87,
    enhancement_factor=5.5,
    enhancement_slope=275,
)
CHANG_FINNED = ChangConstants(
    diameter_factor=0.17,
    diameter_fins=(-0.125, 0.05, 0.4),
    frequency_factor=0.175,
    frequency_reynolds=1.42,
    frequency_boiling=0.53,
    frequency_fins=(0.12, 0.4, -0.02),
    sites_factor=48,
    sites_jakob=-0.1,
    sites_boiling=0.85,
    sites_fins=(-0.15, -0.06, 1.0),
    nusselt_fins=(-0.15, -0.06, 0.04),
    enhancement_factor=3.3,
    enhancement_slope=250,
    enhancement_fins=(-0.16, -0.07, 0.04),
)


@dataclass(frozen=True, kw_only=True)
class PinFins:
    """Square pins in a square array; ``fin_space_m`` is the gap between two of them."""

    fin_width_m: float
    fin_height_m: float
    fin_space_m: float

    def __post_init__(self) -> None:
        require_positive(**vars(self))


@dataclass(frozen=True, kw_only=True)
class ChannelFlow:
    """Subcooled flow over a chip in the floor of a rectangular channel.

    The heater's length matters only to the convective heat flux.
    """

    mass_flux_kg_per_m2_s: float
    subcooling_k: float
    channel_width_m: float
    channel_height_m: float
    heater_length_m: float | None = None
    fins: PinFins | None = None

    def __post_init__(self) -> None:
        require_non_negative(subcooling_k=self.subcooling_k)
        require_positive(
            mass_flux_kg_per_m2_s=self.mass_flux_kg_per_m2_s,
            channel_width_m=self.channel_width_m,
            channel_height_m=self.channel_height_m,
            heater_length_m=self.heater_length_m,
        )
        if self.fins and self.fins.fin_height_m >= self.channel_height_m:
            raise ModelError("fin_height_m must be less than channel_height_m")

    @property
    def hydraulic_diameter_m(self) -> float:
        """D_h of the channel."""
        return groups.hydraulic_diameter(
            width_m=self.channel_width_m, height_m=self.channel_height_m
        )

    def fin_factor(self, exponents: FinExponents) -> float:
        """F of eqs. 8, 11, 14, 19 and 22; 1 on a smooth chip."""
        if self.fins is None:
            return 1.0
        width, height, space = self.fins.fin_width_m, self.fins.fin_height_m, self.fins.fin_space_m
        area_ratio = (4 * width * height + width**2) / (width + space) ** 2
        return (
            (space / self.channel_height_m) ** exponents[0]
            * ((self.channel_height_m - height) / width) ** exponents[1]
            * area_ratio ** exponents[2]
        )


class ChangCorrelations:
    """The correlations for one fluid and flow, as functions of the imposed heat flux in W/m²."""

    def __init__(
        self,
        fluid: Fluid,
        flow: ChannelFlow,
        measured: MeasuredBubbles = NOTHING_MEASURED,
        constants: ChangConstants | None = None,
    ) -> None:
        self.fluid, self.flow, self.measured = fluid, flow, measured
        self.constants = constants or (CHANG_FINNED if flow.fins else CHANG_SMOOTH)
        self.stream = {
            "mass_flux_kg_per_m2_s": flow.mass_flux_kg_per_m2_s,
            "hydraulic_diameter_m": flow.hydraulic_diameter_m,
        }
        self.reynolds = groups.reynolds(fluid, **self.stream)
        self.jakob = groups.jakob(fluid, temperature_difference_k=flow.subcooling_k)
        self.evaporation_w_per_m2 = flow.mass_flux_kg_per_m2_s * fluid.latent_heat_j_per_kg
        all_measured = measured.departure_frequency_hz and measured.site_density_per_m2
        if flow.subcooling_k == 0 and not all_measured:
            raise ModelError(
                "subcooling_k must be above zero: Chang's frequency and site density are singular "
                "in saturated liquid"
            )

    def bubbles(self, heat_flux: float) -> tuple[float, float, float]:
        """Diameter in m, frequency in Hz and sites per m² (eqs. 6 to 14), where not measured."""
        boiling = heat_flux / self.evaporation_w_per_m2
        diameter = self.measured.diameter_m or self._diameter(boiling)
        frequency = self.measured.departure_frequency_hz or self._frequency(boiling, diameter)
        sites = self.measured.site_density_per_m2 or self._sites(boiling, diameter)
        return diameter, frequency, sites

    def _diameter(self, boiling: float) -> float:
        c, ratio = self.constants, groups.density_ratio(self.fluid)
        growth = (
            c.growth_factor
            * ratio**c.growth_density_ratio
            * boiling**c.growth_boiling
            * self.reynolds**c.growth_reynolds
        )
        return (
            c.diameter_factor
            * ratio**c.diameter_density_ratio
            * self.reynolds**c.diameter_reynolds
            * self.flow.fin_factor(c.diameter_fins)
            * self.fluid.capillary_length_m
            / (self.jakob + growth)
        )

    def _frequency(self, boiling: float, diameter: float) -> float:
        c = self.constants
        per_hertz = groups.dimensionless_frequency(
            self.fluid,
            departure_frequency_hz=1.0,
            departure_diameter_m=diameter,
            hydraulic_diameter_m=self.flow.hydraulic_diameter_m,
        )
        return (
            c.frequency_factor
            * self.reynolds**c.frequency_reynolds
            * self.jakob**c.frequency_jakob
            * boiling**c.frequency_boiling
            * self.flow.fin_factor(c.frequency_fins)
            / per_hertz
        )

    def _sites(self, boiling: float, diameter: float) -> float:
        c = self.constants
        return (
            c.sites_factor
            * self.reynolds**c.sites_reynolds
            * self.jakob**c.sites_jakob
            * boiling**c.sites_boiling
            * self.flow.fin_factor(c.sites_fins)
            / diameter**2
        )

    def latent_heat_flux(self, heat_flux: float) -> float:
        """q_b of eq. 16, in W/m²."""
        diameter, frequency, sites = self.bubbles(heat_flux)
        return self.measured.heat_per_bubble(self.fluid, diameter) * frequency * sites

    def convection_coefficient(self, heat_flux: float) -> float:
        """E h_l of eqs. 17 to 22, in W/m² K."""
        c, fluid, flow = self.constants, self.fluid, self.flow
        if flow.heater_length_m is None:
            raise MissingInputError("heater_length_m (for the convective heat flux)")
        nusselt = (
            c.nusselt_factor
            * self.reynolds**c.nusselt_reynolds
            * groups.prandtl(fluid) ** (1 / 3)
            * flow.fin_factor(c.nusselt_fins)
        )
        boiling = heat_flux / self.evaporation_w_per_m2
        confined = groups.confinement_number(fluid, hydraulic_diameter_m=flow.hydraulic_diameter_m)
        enhancement = (
            c.enhancement_factor
            * confined**c.enhancement_confinement
            * groups.froude(fluid, **self.stream) ** c.enhancement_froude
            * (1 + c.enhancement_slope * boiling) ** c.enhancement_boiling
            * flow.fin_factor(c.enhancement_fins)
        )
        return enhancement * nusselt * fluid.liquid_conductivity_w_per_m_k / flow.heater_length_m

    def superheat(self, heat_flux: float) -> float:
        """The superheat in K that closes eq. 15; negative if the bubbles alone carry more."""
        convected = heat_flux - self.latent_heat_flux(heat_flux)
        return convected / self.convection_coefficient(heat_flux)

    def heat_flux(self, superheat: float) -> float:
        """The heat flux on the rising branch of `superheat`."""
        fluxes = _BOILING_NUMBERS * self.evaporation_w_per_m2
        best = int(np.argmax([self.superheat(flux) for flux in fluxes]))
        around = fluxes[max(best - 1, 0)], fluxes[min(best + 1, len(fluxes) - 1)]
        peak = minimize_scalar(lambda flux: -self.superheat(flux), bounds=around).x
        root = first_root(lambda flux: self.superheat(flux) - superheat, [fluxes[0], peak])
        if root is None:
            raise ModelError(
                f"no heat flux gives wall_superheat_k = {superheat:g}: Chang's superheat peaks at "
                f"{self.superheat(peak):.3g} K, near {peak:.3g} W/m²"
            )
        return root

    def solve(self, heat_flux: float | None, superheat: float | None) -> Boiling:
        """Eqs. 15 to 17, for whichever is None. The boiling number is that of ``heat_flux``."""
        require_positive(heat_flux_w_per_m2=heat_flux, wall_superheat_k=superheat)
        if heat_flux is None:
            if superheat is None:
                raise MissingInputError("heat_flux_w_per_m2 or wall_superheat_k")
            heat_flux = self.heat_flux(superheat)
        if superheat is None:
            superheat = self.superheat(heat_flux)
        if superheat <= 0:
            raise ModelError(
                f"the bubbles alone carry {self.latent_heat_flux(heat_flux):.3g} W/m², "
                f"more than heat_flux_w_per_m2 = {heat_flux:g}, so no superheat fits"
            )
        diameter, frequency, sites = self.bubbles(heat_flux)
        return Boiling(
            departure_diameter_m=diameter,
            departure_frequency_hz=frequency,
            site_density_per_m2=sites,
            wall_superheat_k=superheat,
            latent_heat_flux_w_per_m2=self.latent_heat_flux(heat_flux),
            sensible_heat_flux_w_per_m2=self.convection_coefficient(heat_flux) * superheat,
        )


def chang(
    fluid: Fluid,
    flow: ChannelFlow,
    *,
    heat_flux_w_per_m2: float | None = None,
    wall_superheat_k: float | None = None,
    measured: MeasuredBubbles = NOTHING_MEASURED,
) -> Boiling:
    """Chang's bubbles and heat-flux partition: q = ρ_v h_fg V f N + E h_l ΔT.

    Give the heat flux to find the superheat, or the superheat to find the heat flux (the lower of
    two roots). Give both to evaluate the two parts as they stand: the imposed heat flux then sets
    the boiling number only, and the result's heat flux is the model's.

    FC-72 at 2 W/cm², 287 kg/m² s and 2.3 K of subcooling, on the paper's smooth chip, gives about
    176 µm, 337 Hz, 110 sites/cm² and 10.7 K.
    """
    return ChangCorrelations(fluid, flow, measured).solve(heat_flux_w_per_m2, wall_superheat_k)
