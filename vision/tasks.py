"""How the chain calls its steps, so that the same code runs at once or becomes a Dask graph."""

from collections.abc import Callable
from typing import Any, TypeVar

from .events import Frames
from .shelf import IN_MEMORY
from .stretches import Stretch

T = TypeVar("T")


class Tasks:
    """Runs each step at once. A subclass may only note it, and hand back a stand-in for its result.

    So a result is only passed on to later steps, alone or in a list of such results. A step
    may run in another process, or twice: it is a module-level function, and changes no argument.
    """

    resume: Any = None  # what the last `Again` asked for
    shelf = IN_MEMORY

    def add(self, step: Callable[..., T], /, *args: Any) -> T:
        """``step(*args)``."""
        return step(*args)

    def chunks(
        self, step: Callable[..., T], frames: Frames, stretch: Stretch, /, *args: Any
    ) -> list[T]:
        """``step(frames, start, stop, *args)`` on ranges that tile a stretch.

        Its rows must not depend on where the ranges are cut.
        """
        return [step(frames, stretch.start, stretch.stop, *args)]


AT_ONCE = Tasks()


class Again(Exception):
    """Raised by a step that needs another pass over the frames, which ``args[0]`` describes."""
