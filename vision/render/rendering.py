"""A rendered clip, which draws each frame when it is asked for."""

import operator
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from .backdrop import paint_backdrop
from .camera import Camera
from .footprints import Footprints, invent_footprints
from .history import History, invent_history
from .motion import Motion
from .outline import mirrored
from .painting import paint
from .saving import save_clip
from .scene import Scene
from .truth import Truth, tell_footprints, tell_truth


class Rendering:
    """The frames of a scene, in any order and always the same. Made by `render`."""

    def __init__(self, scene: Scene, history: History | None = None) -> None:
        self.scene = scene
        self._supplied = history
        below = scene.view == "bottom"
        invent = invent_footprints if below else invent_history
        self.history = invent(scene) if history is None else history
        self._footprints = Footprints(scene, self.history) if below else None
        self._motion = Motion(scene, self.history)
        self._camera = Camera(scene)
        self._backdrop, self._gloss = paint_backdrop(scene)

    def __reduce__(self) -> tuple[Any, ...]:
        return Rendering, (self.scene, self._supplied)

    def __len__(self) -> int:
        return self.scene.frames

    def __iter__(self) -> Iterator[np.ndarray]:
        return (self[frame] for frame in range(len(self)))

    def __getitem__(self, index: int, /) -> np.ndarray:
        frame = self._frame(index)
        picture = self._camera.shaken(self._backdrop, frame)
        if self._footprints:
            self._footprints.paint(picture, frame, complex(self._camera.shake(frame)))
            return self._camera.expose(picture, frame)
        poses = self._poses(frame)
        if self.scene.mirror:
            reflection = picture.copy()
            paint(self.scene, mirrored(poses, self._motion.normal), reflection)
            picture += self._camera.shaken(self._gloss, frame) * (reflection - picture)
        paint(self.scene, poses, picture)
        return self._camera.expose(picture, frame)

    def labels(self, index: int, /) -> np.ndarray:
        """The label image of a frame: 0 for liquid, else a number that a bubble keeps for life.

        Where bubbles overlap, the nearest is shown. Reflections are not labelled. From below,
        the labels are those of the dry patches.
        """
        frame = self._frame(index)
        if self._footprints:
            return self._footprints.draw(frame, complex(self._camera.shake(frame)))[1]
        return paint(self.scene, self._poses(frame), np.ones(self.scene.shape, np.float32))

    @cached_property
    def truth(self) -> Truth:
        """The departures, the sites and the means that an ideal analysis would report."""
        if self._footprints:
            return tell_footprints(self._footprints, self._camera)
        return tell_truth(self._motion, self._camera)

    def save(self, path: str | Path, *, overwrite: bool = False) -> list[Path]:
        """Write a TIFF stack (``.tif``) or a folder of PNG frames, and the truth beside it.

        Returns the paths written, the clip's first.
        """
        return save_clip(self, self.scene, self.truth, Path(path), overwrite=overwrite)

    def _frame(self, index: int) -> int:
        if not -len(self) <= operator.index(index) < len(self):
            raise IndexError(f"frame {index} is outside this rendering of {len(self)} frames")
        return int(index) % len(self)

    def _poses(self, frame: int) -> np.ndarray:
        poses = self._motion.visible(frame)
        shift = self._camera.shake(frame)
        poses["origin"] += shift
        poses["foot"] += shift
        return poses


def render(scene: Scene, *, history: History | None = None) -> Rendering:
    """Film a scene.

    With ``history``, its sites and lives replace those that the scene would invent. The scene still
    gives the look, the camera and the motion after departure, for which ``diameter_px`` and
    ``cycle_frames`` set the pace.
    """
    return Rendering(scene, history)
