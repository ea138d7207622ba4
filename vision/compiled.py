"""Compile hot loops with numba, once for each installation."""

from collections.abc import Callable
from typing import Any, TypeVar

from numba import njit

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def compiled(function: F, *, fastmath: bool = False) -> F:
    """Compile a function at its first call, and keep the code on disk if there is a place."""
    try:
        return njit(cache=True, fastmath=fastmath, **_OPTIONS)(function)
    except RuntimeError:  # neither the installation nor the home folder can be written to
        return njit(fastmath=fastmath, **_OPTIONS)(function)


def vectorised(function: F) -> F:
    """Like `compiled`, but sums may be reordered, and the loop must meet no NaN or infinity."""
    return compiled(function, fastmath=True)
