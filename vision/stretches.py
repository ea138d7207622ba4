"""The stretches in which a long recording is followed: side by side, and in bounded memory.

Unlike chunks they follow from the number of frames alone, because a result may depend on them.
"""

from itertools import pairwise
from typing import NamedTuple

# A stretch has at least so many frames, so a recording with under twice as many is followed whole.
STRETCH_FRAMES = 2000
# It is followed together with so many frames on either side, or more if its bubbles grow slowly.
MARGIN_FRAMES = 250


class Stretch(NamedTuple):
    """Some of a recording's ``frames``."""

    start: int
    stop: int
    frames: int

    @classmethod
    def whole(cls, frames: int) -> "Stretch":
        return cls(0, frames, frames)

    def widened(self, wanted: float = 0) -> "Stretch":
        """With margins of about the ``wanted`` frames. They never reach past its neighbours."""
        margin = round(min(max(wanted, MARGIN_FRAMES), STRETCH_FRAMES))
        start, stop = max(self.start - margin, 0), min(self.stop + margin, self.frames)
        return Stretch(start, stop, self.frames)

    def overlap(self, other: "Stretch") -> slice:
        """Those of its frames, counted from 0, that the other has too."""
        return slice(max(other.start - self.start, 0), max(other.stop - self.start, 0))


def cut_stretches(frames: int) -> list[Stretch]:
    """Stretches of equal length that tile a recording."""
    count = max(frames // STRETCH_FRAMES, 1)
    seams = (k * frames // count for k in range(count + 1))
    return [Stretch(start, stop, frames) for start, stop in pairwise(seams)]
