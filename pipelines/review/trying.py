"""The outlines that some settings give in one frame, without analysing the recording."""

import json
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from ...calibration import InputError, Settings
from ...vision.from_below import DryWall, survey_wall
from ...vision.outlines import DIAMETER, polygons
from ...vision.preprocess.footage import spread_indices
from ...vision.preprocess.wall import Wall
from ...vision.preprocess.wall_view import floor_of
from ...vision.readers import open_recording
from ...vision.request import make_request
from ...vision.survey import Survey, survey_recording
from ..analysis.measure import PIXEL_SETTINGS, step_settings
from ..report.marks import guide_marks
from .film import Analysed, Film, masks_of

SAMPLES = 32  # frames that the segmenter is fitted to: fewer than in an analysis, to answer soon
_WALL = {"wall_side", "wall_row", "wall_column"}
_latest: dict[tuple[Film, str], Survey | DryWall] = {}


def try_settings(path: Path, settings: Settings, frame: int) -> dict[str, Any]:
    """The bubbles of this frame, the wall and the region, as the page draws them."""
    film = _film(path, masks_of(dict(settings)))
    chosen = settings.model_dump(mode="json", include=set(PIXEL_SETTINGS) - {"region"})
    chosen["bubble_size"] = settings.bubble_size_px and f"{settings.bubble_size_px} px"
    survey = _with_wall(film, Settings(**chosen))
    if isinstance(survey, DryWall):
        return _dry_patches(survey, film.recording[film.index(frame)], settings)
    viewport, wall, bubbles = survey.footage.viewport, None, []
    remark = f"Outlined by the segmenter {survey.segmenter.name}."
    if settings.segmenter in (None, "auto") and not settings.masks:
        remark += " The analysis may prefer the network: choose it to see its outlines."
    if picture := survey.footage.prepare(film.recording[film.index(frame)]):
        found = survey.outline(picture)
        for outline, size in zip(polygons(found), found.shapes[:, DIAMETER], strict=True):
            points = np.column_stack(viewport.to_picture(*outline.T)) + picture.shake
            bubbles.append({"diameter": float(size), "outline": points.round(1).tolist()})
    else:
        remark = "This frame is taken to be blank."
    if settings.view == "side" and survey.wall:
        ends = np.array([0, len(survey.floor) - 1])
        wall = np.column_stack(viewport.to_picture(ends, survey.wall.line(ends.astype(float))))
    elif settings.view == "side":
        remark += " No wall was found: drag it in."
    guides = [[kind, points.round(1).tolist()] for kind, points in guide_marks(settings, wall)]
    return {"bubbles": bubbles, "guides": guides, "remark": remark}


@lru_cache(maxsize=1)
def _film(path: Path, masks: str | None) -> Film:
    return Film(open_recording(path), masks_of=masks)


def _dry_patches(wall: DryWall, frame: np.ndarray, settings: Settings) -> dict[str, Any]:
    lines = [line.astype(np.float32) for line in wall.contact_lines(frame)]
    bubbles = [
        {"diameter": 2 * (cv2.contourArea(line) / np.pi) ** 0.5, "outline": line.tolist()}
        for line in lines
    ]
    guides = [[kind, points.round(1).tolist()] for kind, points in guide_marks(settings, None)]
    remark = f"Contact lines. Of what is in view, {wall(frame).mean():.0%} is dry."
    return {"bubbles": bubbles, "guides": guides, "remark": remark}


def _with_wall(film: Film, settings: Settings) -> Survey | DryWall:
    """A wall that is only dragged along needs no new survey, which takes seconds."""
    request = make_request(settings, film.recording.shape)
    others = (film, settings.model_dump_json(exclude=_WALL))
    known, position = _latest.get(others), request.wall_position
    if isinstance(known, Survey) and settings.view == "side" and position is not None:
        viewport = known.footage.viewport
        if viewport.wall_side == request.known_wall_side(viewport.roi[0] + viewport.roi[2] / 2):
            wall = Wall((0.0,), (viewport.depth_of(position),))
            return replace(known, wall=wall, floor=floor_of(wall, viewport))
    _latest.clear()
    _latest[others] = survey = _survey(film, settings.model_dump_json(exclude_none=True))
    return survey


@lru_cache(maxsize=4)
def _survey(film: Film, settings_json: str) -> Survey | DryWall:
    """Kept, so that going from frame to frame, or back to a setting, costs one frame's work."""
    settings = Settings(**json.loads(settings_json))
    request = make_request(settings, film.recording.shape, settings=step_settings(settings)[0])
    samples = _samples(film, settings.frames)
    if settings.view == "bottom":
        return survey_wall(samples, request)
    return survey_recording(samples, np.arange(len(samples)), request)


@lru_cache(maxsize=1)
def _samples(film: Film, frames: tuple[int, int | None] | None) -> list[np.ndarray]:
    chosen, samples = Analysed(film, film.numbers[slice(*frames or (0, None))]), []
    for index in spread_indices(chosen, SAMPLES) if len(chosen) else ():
        with suppress(InputError):
            samples.append(chosen[index])
    if not samples:
        raise InputError(f"No frame of that range can be read. The last is {film.numbers[-1]}.")
    return samples
