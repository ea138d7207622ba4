"""Compile hot loops with numba, once for each installation."""

import hashlib
import inspect
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numba import njit

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def compiled(function: F, **options: Any) -> F:
    """Compile a function at its first call, and keep the code on disk if there is a place."""
    # numba names the stored code after the function, and checks only the function's own file.
    if borrowed := _borrowed(function.__module__):
        function.__qualname__ += f"_{borrowed}"
    try:
        return njit(**_OPTIONS, **options, cache=True)(function)
    except RuntimeError:  # neither the installation nor the home folder can be written to
        return njit(**_OPTIONS, **options)(function)


def in_place(function: F) -> F:
    """Like `compiled`, for a loop that neither makes nor returns an array.

    It then counts no references to its slices, which can take a sixth of its time.
    """
    return compiled(function, _nrt=False)


def vectorised(function: F) -> F:
    """Like `in_place`, but sums may be reordered, and the loop must meet no NaN or infinity."""
    return compiled(function, _nrt=False, fastmath=True)


@cache
def _borrowed(module: str) -> str:
    """A digest of the loops and constants that a module has from other files, if it has any.

    They are compiled into its own loops. It is taken at the module's first loop, past its imports.
    """
    marks = []
    for name, value in sorted(vars(sys.modules[module]).items()):
        home = value if inspect.ismodule(value) else inspect.getmodule(getattr(value, "py_func", 0))
        if home and home.__name__.startswith("boilscope.") and not hasattr(home, "__path__"):
            if home.__name__ != module:
                marks += [Path(home.__file__ or "").read_bytes(), _borrowed(home.__name__).encode()]
        elif name.lstrip("_").isupper() and _is_numbers(value):
            marks.append(value.tobytes() if isinstance(value, np.ndarray) else repr(value).encode())
    return hashlib.sha256(b"".join(marks)).hexdigest()[:12] if marks else ""


def _is_numbers(value: object) -> bool:
    if isinstance(value, tuple):
        return all(map(_is_numbers, value))
    return isinstance(value, int | float | np.number | np.ndarray)
