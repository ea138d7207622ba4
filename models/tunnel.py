"""Evaporation from the vapour plug in a flooded tunnel. Murthy (2004), sections 4.1.2 to 4.1.4."""

import math
from collections.abc import Callable

import numpy as np

from .errors import ModelError, require_positive
from .fluids import Fluid
from .roots import first_root

HAMAKER_J = 1e-19
# The integrands are smooth in √δ, where this many points are ample.
_QUADRATURE = np.transpose(np.polynomial.legendre.leggauss(10)).tolist()
# Initial films tried, as shares of the tunnel's radius.
_FILM_SHARES = (1e-12, 0.01, 0.1, 1)
# Periods tried, as shares of the longest possible one.
_PERIOD_SHARES = (1e-12, 1 / 16, 1 / 4, 2)
# More periods, as multiples of the dry-out time. A long plug's heat has a hump there, and its
# first root would be missed for one with a far longer period.
_DRY_TIME_SHARES = (1, 1.2, 1.4, 1.6, 1.8, 2, 2.5)


class TunnelFilm:
    """The liquid film round the vapour plug, over one bubble cycle. Times count from its start.

    Attributes:
        initial_thickness_m: δ_0, from eqs. 4.33 and 4.34.
        non_evaporating_thickness_m: δ_ne, from eq. 4.13.
        dry_time_s: when the film reaches δ_ne.
    """

    def __init__(self, fluid: Fluid, *, tunnel_radius_m: float, wall_superheat_k: float) -> None:
        require_positive(tunnel_radius_m=tunnel_radius_m, wall_superheat_k=wall_superheat_k)
        self._radius = tunnel_radius_m
        self._conduction = fluid.liquid_conductivity_w_per_m_k * wall_superheat_k
        liquid_heat = fluid.liquid_density_kg_per_m3 * fluid.latent_heat_j_per_kg
        # The rate at which δ² falls (eq. 4.18), in m²/s.
        self._thinning = 2 * self._conduction / liquid_heat
        self.non_evaporating_thickness_m = math.cbrt(
            HAMAKER_J * fluid.saturation_temperature_k / (liquid_heat * wall_superheat_k)
        )
        self.initial_thickness_m = self._deposited_thickness(fluid)
        evaporable = self.initial_thickness_m**2 - self.non_evaporating_thickness_m**2
        self.dry_time_s = max(evaporable, 0.0) / self._thinning

    def _deposited_thickness(self, fluid: Fluid) -> float:
        def excess(thickness: float) -> float:
            # Eq. 4.34: one meniscus's heat, turned into vapour, drives it along the tunnel.
            bore = math.pi * self._radius**2
            speed = self._meniscus_heat(thickness) / (fluid.latent_heat_j_per_m3 * bore)
            capillary = fluid.liquid_viscosity_pa_s * speed / fluid.surface_tension_n_per_m
            return thickness - 1.3375 * self._radius * capillary ** (2 / 3)

        thickness = first_root(excess, (self._radius * share for share in _FILM_SHARES))
        if thickness is None:
            raise ModelError(f"the liquid film would fill tunnel_radius_m = {self._radius:g}")
        return thickness

    def _meniscus_heat(self, thickness: float) -> float:
        """Q_m of eq. 4.15, in W."""
        slenderness = math.sqrt(self._radius / (2 * thickness))
        return 4 * math.pi * self._radius * self._conduction * slenderness * math.atan(slenderness)

    def thickness(self, time_s: float) -> float:
        """δ in m (eq. 4.18), which stops at δ_ne."""
        thinned = self.initial_thickness_m**2 - self._thinning * time_s
        return math.sqrt(max(thinned, self.non_evaporating_thickness_m**2))

    def plug_length(self, *, period_s: float, diameter_m: float, pore_diameter_m: float) -> float:
        """L_max in m, from eqs. 4.30 and 4.31. Negative for a bubble too small for the tunnel."""
        start = self._radius - self.initial_thickness_m
        core = self._radius - self.thickness(period_s / 2)
        gained = (diameter_m**3 - pore_diameter_m**3) / 12
        return (gained - 4 / 3 * (core**3 - start**3)) / core**2

    def cycle_heat(self, *, period_s: float, diameter_m: float, pore_diameter_m: float) -> float:
        """The heat through the film and both menisci in one cycle, in J (left side of eq. 4.38)."""
        longest = self.plug_length(
            period_s=period_s, diameter_m=diameter_m, pore_diameter_m=pore_diameter_m
        )
        wet_until = min(period_s, self.dry_time_s)
        turn = min(period_s / 2, wet_until)

        longest = max(longest, 0.0)
        pace = math.pi / period_s
        expansion = self._wet_heat(0.0, turn, lambda t: longest * math.sin(pace * t))
        contraction = self._wet_heat(turn, wet_until, lambda t: longest * (1 + math.cos(pace * t)))
        dry = 2 * self._meniscus_heat(self.non_evaporating_thickness_m) * (period_s - wet_until)
        return expansion + contraction + dry

    def _wet_heat(self, start_s: float, end_s: float, length: Callable[[float], float]) -> float:
        """∫ (2 Q_m + Q_f) dt in J, for a plug whose length follows ``length(t)``."""
        if end_s <= start_s:
            return 0.0
        # Q_f grows as 1 / δ towards dry-out. Integrating over √δ instead of time removes that peak.
        thin = math.sqrt(self.thickness(end_s))
        half_span = (math.sqrt(self.thickness(start_s)) - thin) / 2
        initial, rate, half_radius = self.initial_thickness_m**2, self._thinning, self._radius / 2
        total = 0.0
        for node, weight in _QUADRATURE:
            root = thin + half_span * (1 + node)
            thickness = root * root
            # Q_m is written out, as this loop is most of the model's time.
            slenderness = math.sqrt(half_radius / thickness)
            menisci = 4 * thickness * slenderness * math.atan(slenderness)
            total += weight * root * (length((initial - thickness * thickness) / rate) + menisci)
        return 8 * math.pi * self._radius * self._conduction * total * half_span / rate

    def period(self, *, bubble_heat_j: float, diameter_m: float, pore_diameter_m: float) -> float:
        """The shortest cycle that evaporates one bubble, in s (eq. 4.38)."""

        def surplus(period_s: float) -> float:
            heat = self.cycle_heat(
                period_s=period_s, diameter_m=diameter_m, pore_diameter_m=pore_diameter_m
            )
            return heat / bubble_heat_j - 1

        # The menisci alone, at their weakest, would take this long.
        longest = bubble_heat_j / (2 * self._meniscus_heat(self.thickness(0.0)))
        periods = [longest * share for share in _PERIOD_SHARES]
        periods += [self.dry_time_s * share for share in _DRY_TIME_SHARES if self.dry_time_s]
        period = first_root(surplus, sorted(periods))
        if period is None:
            raise ModelError("no frequency balances the heat that evaporates in the tunnel")
        return period
