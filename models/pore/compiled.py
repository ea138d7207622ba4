"""Compile the solver's loops with numba."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from numba import njit

Loop = TypeVar("Loop", bound=Callable[..., Any])


def compiled(loop: Loop, *, fastmath: bool = False) -> Loop:
    """Compile at the first call. The code is kept on disk, unless no folder can be written to."""
    options: dict[str, Any] = {"error_model": "numpy", "fastmath": fastmath}
    with suppress(RuntimeError):
        return njit(cache=True, **options)(loop)
    return njit(**options)(loop)


def reordered(loop: Loop) -> Loop:
    """Like `compiled`, for plain arithmetic whose order does not matter."""
    return compiled(loop, fastmath=True)
