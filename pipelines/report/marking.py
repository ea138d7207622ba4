"""Choose how a recording's bubbles are marked. From below, that is by their contact lines."""

from collections.abc import Sequence
from functools import partial
from typing import Protocol

from ...calibration import InputError, Settings
from ...vision.events import Events, Frames
from .marks import Mark, bubble_marks


class Marking(Protocol):
    """Gives the marks of each of some frames. A departure stays marked for `hold` frames."""

    def __call__(self, frames: Sequence[int], *, hold: int = 1) -> list[list[Mark]]: ...


def marking(recording: Frames, events: Events, settings: Settings) -> Marking:
    """The stored outlines; or, as those cannot follow a merged dry patch, its edge traced anew."""
    stored = partial(bubble_marks, events)
    if settings.view != "bottom":
        return stored
    from ...vision.from_below import survey_wall
    from ...vision.request import make_request

    try:
        wall = survey_wall(recording, make_request(settings, events.background.shape))
    except InputError:  # the user's function, or the background picture, is no longer at hand
        return stored

    def traced(frames: Sequence[int], *, hold: int = 1) -> list[list[Mark]]:
        return [
            [("growing", line) for line in wall.contact_lines(recording[index])]
            + [mark for mark in marks if mark[0] == "departure"]
            for index, marks in zip(frames, stored(frames, hold=hold), strict=True)
        ]

    return traced
