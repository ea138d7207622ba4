"""The fitted-model file, and the model that it describes."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Literal, Self

import tomlkit
from pydantic import BaseModel, ConfigDict, Field, FiniteFloat, ValidationError, model_validator

from ....calibration.errors import InputError, naming
from ....calibration.settings.toml_files import read_toml
from ....models import Case, Model, ModelError, list_models
from ....models.chang_correlations import CHANG_FINNED, CHANG_SMOOTH, ChangConstants
from ....models.errors import MissingInputError, require_positive
from ....models.groups import GROUPS
from ....models.model import DIAMETER, FREQUENCY, SITES, SUPERHEAT
from ....models.partition_entries import CHANG, channel_flow, predict_chang
from .regression import FACTOR

FORMAT_VERSION = 1
DEFAULT_NAME = "fit"
DIMENSIONLESS = {
    DIAMETER: "dimensionless_diameter",
    FREQUENCY: "dimensionless_frequency",
    SITES: "dimensionless_site_density",
}
DIMENSIONAL = {group: name for name, group in DIMENSIONLESS.items()}
PUBLISHED = {"smooth": CHANG_SMOOTH, "finned": CHANG_FINNED}
# The exponents of S_f / H, (H − B_f) / W_f and N A_f / A_s.
FIN_GROUPS = ("fin_space_ratio", "fin_height_ratio", "fin_area_ratio")
# The field of `ChangConstants` behind each constant that can be refitted, in the order of freeing.
CHANG_FIELDS = {
    DIAMETER: {
        FACTOR: "diameter_factor",
        "boiling_number": "growth_boiling",
        "reynolds": "diameter_reynolds",
        "fins": "diameter_fins",
        "density_ratio": "diameter_density_ratio",
        "growth_factor": "growth_factor",
    },
    FREQUENCY: {
        FACTOR: "frequency_factor",
        "boiling_number": "frequency_boiling",
        "reynolds": "frequency_reynolds",
        "jakob_subcooling": "frequency_jakob",
        "fins": "frequency_fins",
    },
    SITES: {
        FACTOR: "sites_factor",
        "boiling_number": "sites_boiling",
        "reynolds": "sites_reynolds",
        "jakob_subcooling": "sites_jakob",
        "fins": "sites_fins",
    },
    SUPERHEAT: {
        FACTOR: "enhancement_factor",
        "boiling_number": "enhancement_boiling",
        "froude": "enhancement_froude",
        "fins": "enhancement_fins",
        "confinement_number": "enhancement_confinement",
    },
}


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class Constant(_Strict):
    """A constant and its 95 % interval. One that was held has no interval."""

    value: FiniteFloat
    low: float | None = None
    high: float | None = None
    note: str | None = None


class Law(_Strict):
    """One fitted equation. Only ``quantity``, ``surface`` and the constants' values set it."""

    quantity: str
    surface: Literal["smooth", "finned"] | None = None
    equation: str = ""
    points: int | None = None
    mean_absolute_error: float | None = None
    leave_one_out_error: float | None = None
    constants: dict[str, Constant]
    ranges: dict[str, tuple[float, float]] = {}

    @property
    def values(self) -> dict[str, float]:
        """The constants' values."""
        return {name: constant.value for name, constant in self.constants.items()}

    @property
    def output(self) -> str:
        """The column that it predicts."""
        return DIMENSIONAL.get(self.quantity, self.quantity)


class FittedFile(_Strict):
    """The content of a fitted-model file."""

    format_version: int = FORMAT_VERSION
    form: Literal["chang", "power-law"]
    fluids: tuple[str, ...] = ()
    law: list[Law] = Field(min_length=1)

    @model_validator(mode="after")
    def _check_laws(self) -> Self:
        if len({(law.output, law.surface) for law in self.law}) < len(self.law):
            raise ValueError("two laws give the same quantity")
        for law in self.law:
            factors = [v for name, v in law.values.items() if name in (FACTOR, "growth_factor")]
            if FACTOR not in law.constants or min(factors) <= 0:
                raise ValueError(f"the law for {law.quantity} needs a {FACTOR} above zero")
            if self.form != "chang":
                continue
            if law.quantity not in CHANG_FIELDS or law.surface is None:
                raise ValueError(f"each law needs a surface, and one of {', '.join(CHANG_FIELDS)}")
            if unknown := law.constants.keys() - chang_start(law.quantity, law.surface).keys():
                raise ValueError(f"Chang's {law.quantity} has no constant {min(unknown)}")
        return self

    def to_bytes(self) -> bytes:
        """The file."""
        content = self.model_dump(mode="python", exclude_none=True)
        heading = "# A model for --model of boilscope predict and compare.\n"
        return (heading + tomlkit.dumps(content)).encode()

    def as_model(self, name: str) -> Model:
        """The model that these laws make."""
        fits = [
            f"{' '.join(filter(None, [law.surface, law.output]))}: {law.points} points, "
            f"leave-one-out error {100 * law.leave_one_out_error:.1f} %"
            for law in self.law
            if law.leave_one_out_error is not None
        ]
        if self.form == "chang":
            model = replace(
                CHANG, function=partial(_predict_refitted, self.law), accuracy={}, ranges={}
            )
        else:
            outputs = tuple(law.output for law in self.law)
            model = Model(
                name=name, function=partial(_predict_power_laws, self.law), outputs=outputs
            )
        form = "Chang's forms, refitted" if self.form == "chang" else "A fitted power law"
        return replace(
            model,
            name=name,
            description=f"{form} ({'; '.join(fits)})" if fits else form,
            citation="boilscope fit",
            fluids=self.fluids,
            validity="the span of the rows that it was fitted to",
        )


def read_fitted_model(path: Path) -> Model:
    """The model in a file that `fit` wrote, or in its folder. It has the name of the file."""
    path = path / f"{DEFAULT_NAME}.toml" if path.is_dir() else path
    remedy = "Give the .toml file that boilscope fit wrote."
    with naming(str(path)):
        content = read_toml(path, FORMAT_VERSION)
        try:
            fitted = FittedFile.model_validate(content)
        except ValidationError as error:
            first = error.errors()[0]
            place = ".".join(map(str, first["loc"])) or "the laws"
            cause = first["msg"].removeprefix("Value error, ")
            raise InputError(f"this is not a fitted model ({place}: {cause}). {remedy}") from None
    # Under a published model's name, its numbers would be taken for that model's.
    is_taken = any(path.stem.lower() == model.name for model in list_models())
    return fitted.as_model(path.name if is_taken else path.stem)


def group_value(case: Case, name: str) -> float:
    """A dimensionless group from the row's conditions or, failing that, the column of that name."""
    if name not in GROUPS:
        return case[name]
    try:
        return GROUPS[name](case)
    except MissingInputError:
        if name in case:
            return case[name]
        raise


def chang_start(quantity: str, surface: str) -> dict[str, float]:
    """Chang's own values of the constants that can be refitted."""
    values = {}
    for name, field in CHANG_FIELDS[quantity].items():
        value = getattr(PUBLISHED[surface], field)
        if name != "fins":
            values[name] = float(value)
        elif surface == "finned":
            values |= dict(zip(FIN_GROUPS, value, strict=True))
    return values


def with_values(
    constants: ChangConstants, quantity: str, values: Mapping[str, float]
) -> ChangConstants:
    """The constants, with one quantity's values put in."""
    fields = CHANG_FIELDS[quantity]
    fins = tuple(map(values.get, FIN_GROUPS, getattr(constants, fields["fins"])))
    changes: dict = {field: values[name] for name, field in fields.items() if name in values}
    changes[fields["fins"]] = fins
    return replace(constants, **changes)


def surface_of(case: Case) -> Literal["smooth", "finned"]:
    """Which of Chang's two sets of constants a row takes."""
    return "finned" if channel_flow(case).fins else "smooth"


def _predict_refitted(laws: list[Law], case: Case) -> dict[str, float]:
    surface = surface_of(case)
    own = [law for law in laws if law.surface == surface]
    if not own:
        raise ModelError(f"it was not fitted to a {surface} surface")
    constants = PUBLISHED[surface]
    for law in own:
        constants = with_values(constants, law.quantity, law.values)
    if kept := [name for name in CHANG_FIELDS if name not in {law.quantity for law in own}]:
        case.note(f"with Chang's own constants for {', '.join(kept)}")
    found = predict_chang(case, constants)
    for law in own:
        for name, span in law.ranges.items():
            if (value := found.get(name, case.get(name))) is not None:
                case.check_range(name, value, span)
    return found


def _predict_power_laws(laws: list[Law], case: Case) -> dict[str, float]:
    found: dict[str, float] = {}
    errors = []
    for law in sorted(laws, key=lambda law: law.output != DIAMETER):
        try:
            found[law.output] = _power_law(law, case, found.get(DIAMETER))
        except ModelError as error:
            errors.append(error)
            case.note(f"no {law.output}: {error}")
    if not found:
        raise errors[0]
    return found


def _power_law(law: Law, case: Case, own_diameter: float | None) -> float:
    exponents = law.values
    logarithm = math.log(exponents.pop(FACTOR))
    for name, exponent in exponents.items():
        value = group_value(case, name)
        require_positive(**{name: value})
        logarithm += exponent * math.log(value)
        if name in law.ranges:
            case.check_range(name, value, law.ranges[name])
        if name == DIAMETER or name in DIMENSIONAL:
            case.diameter_source, own_diameter = "measured", None
    if law.quantity not in DIMENSIONAL:
        return math.exp(logarithm)
    if law.output == DIAMETER:
        return math.exp(logarithm) * case.fluid.capillary_length_m
    if own_diameter is None:
        case.diameter_source, own_diameter = "measured", case[DIAMETER]
        require_positive(departure_diameter_m=own_diameter)
    # Each of the two groups is proportional to its quantity.
    unit = case.with_values({DIAMETER: own_diameter, law.output: 1.0})
    return math.exp(logarithm) / GROUPS[law.quantity](unit)
