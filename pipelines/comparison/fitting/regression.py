"""Least squares that fits only the constants which the data can fix, and says why not the rest."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.optimize import approx_fprime, least_squares
from scipy.special import stdtrit

FACTOR = "factor"
# A group must vary by this much (root mean square of its logarithm) apart from the other groups.
# Less is the drift of a set point, and an exponent fitted to it would be noise.
LEAST_VARIATION = 0.02
# The usual limit of the variance inflation factor, above which groups count as nearly collinear.
MOST_INFLATION = 10
# Published exponents lie within about ±1.5, so one that is known no better than this says little.
WIDEST_HALF_INTERVAL = 0.5
# A point with this leverage fixes a constant all alone, and the others cannot predict it.
_FULL_LEVERAGE = 1 - 1e-6
_STEP = 1e-6

Residuals = Callable[[Mapping[str, float]], np.ndarray]


@dataclass(frozen=True)
class Estimate:
    """A constant and its 95 % interval. One that was held has no interval, and a note on why."""

    value: float
    low: float | None = None
    high: float | None = None
    note: str = ""


@dataclass(frozen=True)
class Regression:
    """The constants, and each point's relative error: in the fit, and when left out of it."""

    constants: dict[str, Estimate]
    errors: np.ndarray
    left_out_errors: np.ndarray


def regress(residuals: Residuals, start: Mapping[str, float]) -> Regression:
    """Minimise the squares of ``residuals``, the logarithms of predicted over measured.

    ``start`` lists `FACTOR` first, then the other constants in the order in which they are freed.
    One that the data cannot tell from those before it keeps its starting value.
    """
    names = list(start)
    is_factor = np.array([name.endswith(FACTOR) for name in names])

    def natural(vector: np.ndarray) -> dict[str, float]:
        with np.errstate(over="ignore"):
            return dict(
                zip(names, np.where(is_factor, np.exp(vector), vector).tolist(), strict=True)
            )

    def evaluate(vector: np.ndarray) -> np.ndarray:
        return residuals(natural(vector))

    first = np.array([math.log(v) if name.endswith(FACTOR) else v for name, v in start.items()])
    held = _unfixable(approx_fprime(first, evaluate, _STEP), names, {})
    while True:
        free = np.array([name not in held for name in names])
        best = _minimise(evaluate, first, free)
        jacobian = approx_fprime(best, evaluate, _STEP)
        # A constant inside a sum can run off to where it no longer has any effect.
        held, before = _unfixable(jacobian, names, held), held
        if held == before:
            break

    misses, slopes = evaluate(best), jacobian[:, free]
    inverse = np.linalg.pinv(slopes)
    freedom = len(misses) - free.sum()
    scatter = math.sqrt(misses @ misses / freedom)
    half = np.zeros(len(names))
    half[free] = stdtrit(freedom, 0.975) * scatter * np.linalg.norm(inverse, axis=1)
    inflation = np.zeros(len(names))
    inflation[free] = (inverse**2).sum(axis=1) * slopes.var(axis=0) * len(misses)

    value, low, high = natural(best), natural(best - half), natural(best + half)
    constants = {}
    for i, name in enumerate(names):
        if name in held:
            constants[name] = Estimate(start[name], note=f"held at {start[name]:g}: {held[name]}")
        else:
            note = "" if name == FACTOR else _weakness(half[i], inflation[i])
            constants[name] = Estimate(value[name], low[name], high[name], note)
    leverage = np.einsum("ij,ji->i", slopes, inverse)
    left_out = misses / np.where(leverage < _FULL_LEVERAGE, 1 - leverage, np.nan)
    with np.errstate(over="ignore"):
        return Regression(constants, np.expm1(misses), np.expm1(left_out))


def _minimise(
    evaluate: Callable[[np.ndarray], np.ndarray], start: np.ndarray, free: np.ndarray
) -> np.ndarray:
    def whole(part: np.ndarray) -> np.ndarray:
        vector = start.copy()
        vector[free] = part
        return vector

    return whole(least_squares(lambda part: evaluate(whole(part)), start[free], x_scale="jac").x)


def _unfixable(jacobian: np.ndarray, names: list[str], held: Mapping[str, str]) -> dict[str, str]:
    """Those already held, and each constant whose effect the ones before it can mimic."""
    reasons, kept = dict(held), [0]
    for i, name in enumerate(names[1:], 1):
        if name in held:
            continue
        effect = jacobian[:, i]
        weights = np.linalg.lstsq(jacobian[:, kept], effect)[0]
        if effect.std() < LEAST_VARIATION:
            reasons[name] = "its effect is the same in every row"
        elif len(kept) + 1 >= len(effect):
            reasons[name] = "there are too few rows"
        elif (effect - jacobian[:, kept] @ weights).std() < LEAST_VARIATION:
            shares = np.abs(weights) * jacobian[:, kept].std(axis=0)
            partners = [
                names[k] for k, share in zip(kept, shares, strict=True) if share > shares.max() / 10
            ]
            reasons[name] = f"it is collinear with {' and '.join(partners)}, which takes its effect"
        else:
            kept.append(i)
    return reasons


def _weakness(half_interval: float, inflation: float) -> str:
    if inflation > MOST_INFLATION:
        return "poorly fixed: it is nearly collinear with the other groups"
    if half_interval > WIDEST_HALF_INTERVAL:
        return "poorly fixed: the group varies little beside the scatter"
    return ""
