"""The lowest root of an equation that may have several."""

import math
from collections.abc import Callable, Iterable
from functools import cache

from scipy.optimize import brentq

from .errors import ModelError

# Relative. The unknowns span nanometres to megawatts, so no absolute tolerance suits them all.
ROOT_TOLERANCE = 1e-9


def first_root(excess: Callable[[float], float], points: Iterable[float]) -> float | None:
    """Walk along the positive ``points`` and give the place where ``excess`` first rises to zero.

    None if it never does, or if it is already above zero at the first point.
    """

    # The solver starts by asking again for the two ends of the bracket.
    @cache
    def checked(point: float) -> float:
        value = excess(point)
        if not math.isfinite(value):
            raise ModelError("the equations overflow at these values")
        return value

    previous = None
    for point in map(float, points):
        if checked(point) >= 0:
            if previous is None:
                return None
            resolution = ROOT_TOLERANCE * min(previous, point)
            return brentq(checked, previous, point, xtol=resolution, rtol=ROOT_TOLERANCE)
        previous = point
    return None
