"""What the page may ask for. Each takes plain values, checked against its types, and gives JSON."""

import threading
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import ConfigDict, Field, validate_call

from ...calibration import InputError
from ..report.marks import MARK_COLOURS
from . import teaching
from .anchoring import Point, Request
from .film import is_footage_of
from .jobs import Job
from .setting_up import SetUp, scale_between
from .trials import Trials
from .workspace import Workspace

Answer = dict[str, Any]
_checked = validate_call(config=ConfigDict(allow_inf_nan=False))


class Routes:
    """The page's requests, on one workspace."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._job: Job | None = None
        self._trials = Trials()
        self._starting = threading.Lock()

    def readers(self) -> dict[str, Callable[..., Answer]]:
        """The requests that change nothing, by name."""
        views = (self.folder, self.footage, self.result, self.frame, self.track, self.news)
        return _named(*views, self.settings, self.labels)

    def writers(self) -> dict[str, Callable[..., Answer]]:
        """The requests that send something, by name."""
        return _named(
            *(self.locate, self.snap, self.correct, self.undo, self.adopt, self.draw, self.answer),
            *(self.outlines, self.scale, self.save, self.analyse),
            *(self.label, self.train, self.stop_job),
        )

    def folder(self) -> Answer:
        workspace = self._workspace
        return {
            "recordings": [
                {
                    "name": entry.name,
                    "analysed": entry.analysed,
                    "failure": entry.record.summary["note"]
                    if entry.record and entry.record.failed
                    else "",
                }
                for entry in workspace.entries()
            ],
            "first": workspace.first,
            "on_results": workspace.on_results,
            "out": str(workspace.store.root),
            "rig": str(workspace.rig),
            "can_train": teaching.can_train(),
            "colours": MARK_COLOURS,
        }

    def footage(self, recording: str) -> Answer:
        film = self._workspace.film(recording)
        height, width = film.recording.shape
        first, last = film.numbers[[0, -1]].tolist()
        return {"width": width, "height": height, "first": first, "last": last}

    def locate(self, recording: str, path: str) -> Answer:
        self._workspace.locate(recording, path)
        if self._workspace.store.lags():
            self._workspace.renewer.ask()
        return {}

    def result(self, recording: str) -> Answer:
        review = self._workspace.review(recording)
        workspace = self._workspace
        if not (
            workspace.on_results
            or is_footage_of(review.record, workspace.film(recording).recording)
        ):
            raise InputError("The stored result is of other footage. Analyse this anew.")
        return review.describe() | review.state()

    def frame(self, recording: str, frame: int) -> Answer:
        workspace = self._workspace
        picture, analysed = (
            workspace.film(recording).picture(frame),
            workspace.entry(recording).analysed,
        )
        bubbles = workspace.review(recording).bubbles(frame) if analysed else []
        return {"picture": picture, "bubbles": bubbles}

    def track(self, recording: str, track: int) -> Answer:
        return self._workspace.review(recording).explain(track)

    def news(self, recording: str) -> Answer:
        workspace, renewer = self._workspace, self._workspace.renewer
        return {
            "revision": workspace.revision(recording),
            "job": self._job and self._job.state(),
            "files": {"pending": renewer.pending, "problem": renewer.problem},
        }

    def snap(
        self, recording: str, at: Point, to: Point | None = None, usual: float | None = None
    ) -> Answer:
        from ...vision.segment.network import Network  # slow to import
        from .snapping import measure_outline, snap_click, snap_drag

        workspace = self._workspace
        grey, record = workspace.film(recording).grey(at.frame), workspace.entry(recording).record
        ends = np.array([(each.x, each.y) for each in (at, to or at)])
        if (ends.mean(axis=0) < -0.5).any() or (ends.mean(axis=0) > grey.shape[::-1]).any():
            raise InputError("That is outside the picture.")
        taught = Path(str(record and record.settings.get("segmenter")))
        network = Network(taught if taught.suffix == ".onnx" and taught.is_file() else None)
        if np.ptp(ends, axis=0).max() >= 2:
            outline = snap_drag(grey, ends, network)
        else:
            outline = snap_click(grey, ends[0], usual and max(usual, 4), network)
        x, y, diameter = measure_outline(outline)
        shape = {"x": x, "y": y, "diameter": diameter, "outline": outline.round(2).tolist()}
        return shape | {"frame": at.frame}

    def correct(self, recording: str, request: Request) -> Answer:
        made = self._workspace.review(recording).correct(request)
        return self._changed(recording, renew=request.action != "accept") | {"made": made}

    def undo(self, recording: str, correction: str, undone: bool) -> Answer:
        self._workspace.review(recording).undo(correction, undone=undone)
        return self._changed(recording)

    def adopt(self, recording: str) -> Answer:
        self._workspace.review(recording).adopt()
        return self._changed(recording)

    def draw(self, recording: str) -> Answer:
        self._workspace.review(recording).start_check()
        return self._changed(recording)

    def answer(
        self, recording: str, seed: int, position: int, answer: float | Literal["unsure"] | None
    ) -> Answer:
        self._workspace.review(recording).answer(seed, position, answer)
        return self._changed(recording)

    def settings(self, recording: str) -> Answer:
        return SetUp(self._workspace, recording).texts()

    def outlines(self, recording: str, settings: dict[str, str], frame: int) -> Answer:
        chosen = SetUp(self._workspace, recording).read(settings)
        return self._trials.run(self._workspace.entry(recording).path, chosen, frame)

    def scale(self, distance: str, points: tuple[float, float, float, float]) -> Answer:
        return scale_between(points, distance)

    def save(self, recording: str, settings: dict[str, str], alone: bool) -> Answer:
        return {"message": SetUp(self._workspace, recording).save(settings, alone=alone)}

    def analyse(self, recording: str, settings: dict[str, str]) -> Answer:
        return self._start(lambda: SetUp(self._workspace, recording).analyse(settings))

    def labels(self, recording: str, frame: int) -> Answer:
        root, name = self._workspace.store.root, self._workspace.entry(recording).name
        saved = teaching.read_labelling(root, name, frame)
        return teaching.labelled_frames(root, name) | {"saved": saved and saved.model_dump()}

    def label(self, recording: str, labelling: teaching.Labelling) -> Answer:
        workspace, film = self._workspace, self._workspace.film(recording)
        analysed = workspace.entry(recording).analysed
        background = workspace.review(recording).found.events.background if analysed else None
        frame = film.recording[film.index(labelling.frame)]
        workspace.store.create()
        teaching.save_labelling(workspace.store.root, recording, labelling, frame, background)
        return teaching.labelled_frames(workspace.store.root, recording)

    def train(self, steps: Annotated[int, Field(ge=2)]) -> Answer:
        return self._start(lambda: teaching.train(self._workspace.store.root, steps))

    def stop_job(self) -> Answer:
        if self._job:
            self._job.stop()
        return {}

    def close(self) -> None:
        """End all work that the page has started."""
        self._trials.close()
        self.stop_job()

    def _start(self, start: Callable[[], Job]) -> Answer:
        with self._starting:
            if self._job and self._job.running:
                raise InputError("An analysis or a training is running. Wait for it, or stop it.")
            self._job = start()
            return self._job.state()

    def _changed(self, recording: str, *, renew: bool = True) -> Answer:
        if renew:
            self._workspace.renewer.ask()
        return self._workspace.review(recording).state()


def _named(*views: Callable[..., Answer]) -> dict[str, Callable[..., Answer]]:
    return {view.__name__: _checked(view) for view in views}
