"""Power laws in groups that the user names."""

import math
from collections.abc import Mapping

import numpy as np

from ....calibration import InputError
from ....models import Case
from ....models.errors import require_positive
from ....models.groups import GROUPS
from .model_file import DIMENSIONAL, DIMENSIONLESS, Law, group_value
from .regression import FACTOR, regress
from .sample import Sample, allows

SYMBOLS = {
    "reynolds": "Re",
    "boiling_number": "Bo",
    "jakob_subcooling": "Ja",
    "jakob_superheat": "Ja_w",
    "prandtl": "Pr",
    "froude": "Fr",
    "confinement_number": "N_conf",
}


def fit_power_laws(sample: Sample, wanted: list[str], groups: list[str]) -> list[Law]:
    """A law for each quantity. Unless named, a bubble statistic is made dimensionless."""
    if len({DIMENSIONAL.get(name, name) for name in wanted}) < len(wanted):
        raise InputError("a quantity is named both with and without its dimension. Keep one.")
    for quantity in wanted:
        if inside := _containing(sample, quantity, groups):
            raise InputError(f"{inside[0]} contains {quantity}, so it cannot predict it. Drop it.")
    wanted = wanted or [
        group if sample.has(group) else name
        for name, group in DIMENSIONLESS.items()
        if (sample.has(name) or sample.has(group)) and not _containing(sample, name, groups)
    ]
    if not wanted:
        sample.warnings.append("No bubble statistic is left to fit: name a column with --quantity.")
    laws = (_power_law(sample, quantity, groups) for quantity in wanted)
    return [law for law in laws if law]


def _containing(sample: Sample, quantity: str, groups: list[str]) -> list[str]:
    """The groups that cannot be formed without the quantity itself."""
    output = DIMENSIONAL.get(quantity, quantity)
    bare = [{**row, **dict.fromkeys(GROUPS)} for row in sample.rows.values()]
    return [
        group
        for group in groups
        if group == quantity
        or any(allows(row, group) and not allows(row | {output: None}, group) for row in bare)
    ]


def _power_law(sample: Sample, quantity: str, groups: list[str]) -> Law | None:
    def read(case: Case) -> list[float]:
        values = {name: group_value(case, name) for name in (quantity, *groups)}
        require_positive(**values)
        return list(values.values())

    rows = sample.gather(quantity, read)
    if not sample.enough(quantity, rows):
        return None
    values = np.array(list(rows.values()))
    measured, *columns = np.log(values).T

    def residuals(constants: Mapping[str, float]) -> np.ndarray:
        exponents = [constants[name] for name in groups]
        return np.log(constants[FACTOR]) + np.dot(exponents, columns) - measured

    result = regress(residuals, {FACTOR: math.exp(measured.mean())} | dict.fromkeys(groups, 0.0))
    factor, *exponents = (estimate.value for estimate in result.constants.values())
    powers = (f" {SYMBOLS.get(g, g)}^{a:.4g}" for g, a in zip(groups, exponents, strict=True) if a)
    return sample.law(
        result,
        quantity=quantity,
        equation=f"{quantity} = {factor:.4g}{''.join(powers)}",
        ranges={g: (min(v), max(v)) for g, v in zip(groups, values.T[1:].tolist(), strict=True)},
    )
