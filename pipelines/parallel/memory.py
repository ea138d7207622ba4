"""Keep a process's libraries from each holding on to the memory that they have freed."""

import ctypes
import os
import sys
from contextlib import suppress

# Arrow would keep a pool of its own, and glibc one for each thread: together a tenth of the peak.
ONE_POOL = {"ARROW_DEFAULT_MEMORY_POOL": "system", "MALLOC_ARENA_MAX": "1"}
_M_ARENA_MAX = -8


def share_one_pool() -> None:
    """Call this before pandas loads. What the user's environment says is kept."""
    os.environ.update({**ONE_POOL, **os.environ})
    if sys.platform == "linux":  # glibc has read its environment already
        with suppress(OSError, AttributeError, ValueError):
            ctypes.CDLL(None).mallopt(_M_ARENA_MAX, int(os.environ["MALLOC_ARENA_MAX"]))


def give_back() -> None:
    """Hand the system what has been freed, before other steps and libraries add to it."""
    if sys.platform == "linux":
        with suppress(OSError, AttributeError):
            ctypes.CDLL(None).malloc_trim(0)
