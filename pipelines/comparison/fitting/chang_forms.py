"""Chang's forms with new constants."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Literal

import numpy as np

from ....calibration import InputError
from ....models import Case, MeasuredBubbles, ModelError
from ....models.chang_correlations import ChangConstants, ChangCorrelations
from ....models.errors import MissingInputError, require_positive
from ....models.model import DIAMETER, FREQUENCY, HEAT_FLUX, SITES, SUPERHEAT
from ....models.partition_entries import channel_flow
from .model_file import (
    CHANG_FIELDS,
    DIMENSIONAL,
    DIMENSIONLESS,
    PUBLISHED,
    Law,
    chang_start,
    surface_of,
    with_values,
)
from .regression import regress
from .sample import Sample

# In ASCII, which every terminal shows and every editor saves unharmed.
_CHANG_EQUATIONS = {
    DIAMETER: "d / L_c = {factor} (rho_l/rho_v)^{density_ratio} Re^{reynolds}{fins} / "
    "(Ja + {growth_factor} (rho_l/rho_v)^0.9 Bo^{boiling_number} Re^-0.1)",
    FREQUENCY: "f d rho_l D_h / mu_l = {factor} Re^{reynolds} Ja^{jakob_subcooling} "
    "Bo^{boiling_number}{fins}",
    SITES: "N d^2 = {factor} Re^{reynolds} Ja^{jakob_subcooling} Bo^{boiling_number}{fins}",
    SUPERHEAT: "E = {factor} N_conf^{confinement_number} Fr^{froude} "
    "(1 + {slope} Bo)^{boiling_number}{fins}",
}
_FIN_FACTOR = (
    " (S_f/H)^{fin_space_ratio} ((H-B_f)/W_f)^{fin_height_ratio} (N A_f/A_s)^{fin_area_ratio}"
)
_CHANG_RANGES = (
    HEAT_FLUX,
    "mass_flux_kg_per_m2_s",
    "subcooling_k",
    "channel_width_m",
    "channel_height_m",
)
_FIN_RANGES = ("fin_width_m", "fin_height_m", "fin_space_m")


class _ChangPoint:
    """One row's measured value of a quantity, beside Chang's equation for it."""

    def __init__(self, case: Case, quantity: str, constants: Mapping[str, ChangConstants]) -> None:
        if missing := [name for name in (quantity, *_CHANG_RANGES) if name not in case]:
            raise MissingInputError(*missing)
        require_positive(**case.pick(quantity, HEAT_FLUX))
        # Each form is fitted as Chang's was: its groups hold the measured bubbles.
        known = {}
        if quantity == SUPERHEAT:
            known = case.pick(DIAMETER, FREQUENCY, SITES)
        elif quantity != DIAMETER:
            known = {DIAMETER: case[DIAMETER]}
        self.case, self._quantity = case, quantity
        self.surface: Literal["smooth", "finned"] = surface_of(case)
        self._equations = ChangCorrelations(
            case.fluid, channel_flow(case), MeasuredBubbles(**known)
        )
        if not math.isfinite(self.residual(constants[self.surface])):
            raise ModelError("the bubbles alone carry more than the heat flux")

    def residual(self, constants: ChangConstants) -> float:
        """The logarithm of predicted over measured; infinite where there is no prediction."""
        self._equations.constants, heat_flux = constants, self.case[HEAT_FLUX]
        try:
            if self._quantity == SUPERHEAT:
                predicted = self._equations.superheat(heat_flux)
            else:
                predicted = self._equations.bubbles(heat_flux)[
                    list(DIMENSIONLESS).index(self._quantity)
                ]
        except ArithmeticError:
            return math.inf
        return math.log(predicted / self.case[self._quantity]) if predicted > 0 else math.inf


def fit_changs_forms(sample: Sample, wanted: list[str]) -> list[Law]:
    """A law for each quantity, for the smooth and the finned surfaces apart."""
    aliases = DIMENSIONAL | {HEAT_FLUX: SUPERHEAT}
    wanted = [aliases.get(name, name) for name in wanted]
    if other := [name for name in wanted if name not in CHANG_FIELDS]:
        raise InputError(
            f"Chang has no form for {other[0]}, only for {', '.join(CHANG_FIELDS)}. "
            "For a power law, name groups with --group."
        )
    wanted = wanted or [name for name in CHANG_FIELDS if sample.has(name)]
    if not wanted:
        sample.warnings.append(f"No usable row has any of {', '.join(CHANG_FIELDS)}.")
    laws, constants = [], dict(PUBLISHED)
    for quantity in (name for name in CHANG_FIELDS if name in wanted):
        points = sample.gather(
            quantity, partial(_ChangPoint, quantity=quantity, constants=constants)
        )
        for surface in sorted({point.surface for point in points.values()}, reverse=True):
            own = {i: point for i, point in points.items() if point.surface == surface}
            if sample.enough(f"{quantity} ({surface})", own):
                law = _changs_form(sample, quantity, list(own.values()), constants[surface])
                constants[surface] = with_values(constants[surface], quantity, law.values)
                laws.append(law)
    return laws


def _changs_form(
    sample: Sample, quantity: str, points: list[_ChangPoint], base: ChangConstants
) -> Law:
    surface = points[0].surface

    def residuals(values: Mapping[str, float]) -> np.ndarray:
        constants = with_values(base, quantity, values)
        return np.array([point.residual(constants) for point in points])

    result = regress(residuals, chang_start(quantity, surface))
    shown = {name: f"{estimate.value:.4g}" for name, estimate in result.constants.items()}
    fins = _FIN_FACTOR.format(**shown) if surface == "finned" else ""
    spans = {
        name: [point.case[name] for point in points]
        for name in (*_CHANG_RANGES, *(_FIN_RANGES if fins else ()))
    }
    return sample.law(
        result,
        quantity=quantity,
        surface=surface,
        equation=_CHANG_EQUATIONS[quantity].format(
            **shown, fins=fins, slope=base.enhancement_slope
        ),
        ranges={name: (min(values), max(values)) for name, values in spans.items()},
    )
