"""The error for a case that a model cannot answer."""

import math


class ModelError(ValueError):
    """An input is missing or impossible, or the equations have no solution."""


class MissingInputError(ModelError):
    """Raised with a description of each input that has to be added."""

    def __str__(self) -> str:
        return f"needs {'; '.join(self.args)}"


def require_positive(**values: float | None) -> None:
    """Refuse, by name, any value that is given and is not a finite number above zero."""
    for name, value in values.items():
        if value is not None and not 0 < value < math.inf:
            raise ModelError(f"{name} must be above zero, not {value:g}")


def require_non_negative(**values: float) -> None:
    """Refuse, by name, any value that is negative or not finite."""
    for name, value in values.items():
        if not 0 <= value < math.inf:
            raise ModelError(f"{name} must be zero or more, not {value:g}")


def require_angle(**values: float) -> None:
    """Refuse, by name, any angle outside 0 to 180 degrees."""
    for name, value in values.items():
        if not 0 <= value <= 180:
            raise ModelError(f"{name} must lie between 0 and 180, not {value:g}")
