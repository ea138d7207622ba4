"""Learn from a sample of frames all that is needed to outline each frame on its own."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from pathlib import Path

import cv2
import numpy as np

from ..calibration.errors import InputError
from .events import Frames
from .outlines import DIAMETER, Found, paint, usual_diameter
from .preprocess.background import estimate_background
from .preprocess.footage import Footage, Picture, spread_indices
from .preprocess.motion import WINDOW_PX, changed
from .preprocess.ranks import quantile_over_time
from .preprocess.viewport import Viewport
from .preprocess.wall import Wall, find_wall, wall_sides, young_on_wall
from .preprocess.wall_view import floor_of
from .request import Request
from .segment.given import Given
from .segment.segmenter import Segmenter

LEAST_SIDE_PX = 4
NETWORK_SAMPLES = 32  # the network is slower, and needs no more frames than show the wall
MOTION_SAMPLES = 12
MOST_CIRCLE_SAMPLES = 64  # half as many give bare views of a site that is mostly covered
CLEARLY_MORE = 1.5  # times as many young bubbles must stand on a wall that looked less likely
ENOUGH_BUBBLES = 8  # in the samples, to learn from


@dataclass(frozen=True)
class Survey:
    """How to outline a recording's frames. Pictures and rows are those of the working picture."""

    footage: Footage
    segmenter: Segmenter
    background: np.ndarray
    wall: Wall | None
    floor: np.ndarray  # the wall's row in each column, or one far below the picture
    size_px: float  # usual diameter; 0 if the samples held no bubble
    bubbles: int  # in the samples
    checks: dict[str, float] = field(default_factory=dict)
    heater: np.ndarray | None = None  # seen face-on: the pixels in which sites count

    def outline(self, picture: Picture) -> Found:
        return self.segmenter(picture, self.floor)


def survey_recording(
    frames: Frames, indices: np.ndarray | None, request: Request, proven: Survey | None = None
) -> Survey:
    """Survey the frames at ``indices``, or else a sample from all over the recording.

    ``proven`` is another segmenter's survey, from whose wall bubbles were seen to depart.
    """
    if proven:
        request = replace(request, wall_side=proven.footage.viewport.wall_side)
    indices = spread_indices(frames, request.settings.samples) if indices is None else indices
    raw = [frames[int(index)] for index in indices]
    viewport = _viewport(request, raw[0].shape)
    footage = Footage(viewport) if request.masks else Footage.fit(raw, viewport)
    choice = request.segmenter
    kind = "contrast" if choice in ("auto", "contrast") else "network"
    kind = "given" if callable(choice) or request.masks else kind
    if kind == "contrast" and request.view != "side":
        raw = raw[:: -(-len(raw) // MOST_CIRCLE_SAMPLES)]
    samples, stack = _stacked(map(footage.prepare, raw), len(raw))
    if not samples:
        raise InputError("Every frame that was sampled is blank. Check the recording, and --roi.")
    heater = None if request.view == "side" else _heater(footage, request, raw[0].shape)
    turnable = request.view == "side" and request.known_wall_side(0) is None
    background = _background(footage, samples[0], stack, request, turnable)
    wall = proven.wall if proven else None
    trial = _Trial(kind, request, footage, samples, stack, background, wall)
    return replace(_settle(trial, turnable), heater=heater)


def _stacked(pictures: Iterable[Picture | None], most: int) -> tuple[list[Picture], np.ndarray]:
    """Those that are not blank, and the one array that then holds all their pixels."""
    samples, stack = list[Picture](), np.empty(0)
    for each in filter(None, pictures):
        stack = stack if samples else np.empty((most, *each.pixels.shape), each.pixels.dtype)
        stack[len(samples)] = each.pixels
        samples.append(each._replace(pixels=stack[len(samples)]))
    return samples, stack[: len(samples)]


def _heater(footage: Footage, request: Request, shape: tuple[int, ...]) -> np.ndarray:
    region = np.ones(shape, bool) if request.region is None else request.region.mask(shape)
    heater = footage.viewport.crop(region) & ~footage.stamped()
    if not heater.any():
        raise InputError(
            f"The region '{request.region}' lies outside the part of the picture that is analysed. "
            "Give --region in pixels of the whole frame, overlapping --roi."
        )
    return heater


def _viewport(request: Request, shape: tuple[int, ...]) -> Viewport:
    height, width = shape
    x, y, w, h = request.roi or (0, 0, width, height)
    roi = x, y, min(w, width - x), min(h, height - y)
    if min(roi[2:]) < LEAST_SIDE_PX:
        raise InputError(
            f"The area {x},{y},{w},{h} holds less than {LEAST_SIDE_PX} × {LEAST_SIDE_PX} pixels of "
            f"the {width} × {height} picture. Give a larger --roi, inside the picture."
        )
    side = request.known_wall_side(x + roi[2] / 2) if request.view == "side" else None
    return Viewport(roi, side or "bottom")


@dataclass(frozen=True)
class _Trial:
    """The samples, with one kind of segmenter and the wall on one side."""

    kind: str
    request: Request
    footage: Footage
    samples: list[Picture]
    stack: np.ndarray
    background: np.ndarray | None
    proven: Wall | None = None

    def turned(self, side: str) -> "_Trial":
        viewport = replace(self.footage.viewport, wall_side=side)
        turned = (each._replace(pixels=viewport.turn(each.pixels)) for each in self.samples)
        samples, stack = _stacked(turned, len(self.samples))
        footage = replace(self.footage, viewport=viewport)
        background = _background(footage, samples[0], stack, self.request, False)
        return _Trial(self.kind, self.request, footage, samples, stack, background)

    @cached_property
    def few(self) -> list[Picture]:
        """As many as it takes to see the wall, or the bubbles' size."""
        wanted = NETWORK_SAMPLES if self.kind == "network" else len(self.samples)
        wanted = wanted if self.request.view == "side" else MOTION_SAMPLES
        return self.samples[:: -(-len(self.samples) // wanted)]

    @cached_property
    def first_look(self) -> tuple[Survey, np.ndarray]:
        """The survey with no wall but the user's, and the shapes that it finds."""
        request, viewport = self.request, self.footage.viewport
        segmenter, bare = _segmenter(
            self.kind, self.footage, self.samples, self.stack, self.background, request
        )
        wall, floor = None, np.full(viewport.shape[1], 2.0 * viewport.shape[0])
        if request.view == "side":
            if request.wall_position is not None:
                wall = Wall((0.0,), (viewport.depth_of(request.wall_position),))
            floor = floor_of(wall, viewport)
        shapes = np.concatenate([segmenter(each, floor).shapes for each in self.few])
        size = request.bubble_size_px or usual_diameter(shapes[:, DIAMETER])
        return Survey(self.footage, segmenter, bare, wall, floor, size, len(shapes)), shapes

    @cached_property
    def survey(self) -> Survey:
        survey, shapes = self.first_look
        if self.request.view != "side" or survey.wall or not len(shapes):
            return survey
        viewport, pixels = (
            self.footage.viewport,
            self.stack != 0 if self.request.masks else self.stack,
        )
        wall = find_wall(
            shapes, len(self.few), survey.size_px, viewport.shape, pixels, self.kind == "network"
        )
        # The network can miss the small newborns that mark the feet.
        if self.proven and (wall is None or 2 * len(wall.rows) < len(self.proven.rows)):
            wall = self.proven
        return replace(survey, wall=wall, floor=floor_of(wall, viewport))

    def standing(self) -> int:
        survey = self.survey
        shapes = np.concatenate([survey.outline(each).shapes for each in self.few])
        return young_on_wall(shapes, survey.floor, survey.size_px) if survey.wall else 0


def _settle(trial: _Trial, turnable: bool) -> Survey:
    """The survey with the wall on the side where bubbles grow."""
    if turnable:
        sides = wall_sides(trial.first_look[1], trial.footage.viewport.shape[1])
        trial, *others = (trial if side == "bottom" else trial.turned(side) for side in sides)
        for other in others:
            trial = other if other.standing() > CLEARLY_MORE * trial.standing() else trial
    survey = trial.survey
    if survey.size_px:
        sharp = survey.segmenter.sharpened(trial.samples, survey.floor, survey.size_px)
        survey = replace(survey, segmenter=sharp)
    return replace(survey, checks=_motion(survey, trial.samples))


def _background(
    footage: Footage, first: Picture, stack: np.ndarray, request: Request, turnable: bool
) -> np.ndarray | None:
    """The user's picture of the bare scene; else, in a side view, an estimate."""
    if request.masks:
        return np.zeros(footage.viewport.shape, np.float32)
    if request.background is not None:
        # It may have been taken in other light, and must not pass for a blank frame.
        light = np.median(footage.viewport.crop(first.frame)) + footage.pedestal
        own = np.median(footage.viewport.crop(request.background)) + footage.pedestal
        scaled = (request.background + footage.pedestal) * (
            light / own if min(light, own) > 0 else 1
        )
        if bare := footage.prepare(scaled - footage.pedestal):
            return bare.pixels
    if request.view != "side":
        return None
    return estimate_background(stack, None if turnable else False)


def _segmenter(
    kind: str,
    footage: Footage,
    samples: list[Picture],
    stack: np.ndarray,
    background: np.ndarray | None,
    request: Request,
) -> tuple[Segmenter, np.ndarray]:
    """A segmenter fitted to the samples, and the scene without bubbles as far as that is known.

    Each kind is imported only when it is used.
    """
    choice, size, settings = request.segmenter, request.bubble_size_px or 0.0, request.settings
    if kind == "contrast" and request.view == "side":
        from .segment.contrast.segmenter import Silhouettes

        assert background is not None
        return Silhouettes.fit(footage, samples, background, settings.faintest_rim), background
    if kind == "contrast":
        from .segment.circles.segmenter import Circles

        circles = Circles.fit(stack, background, size, settings.faintest_rim)
        return circles, circles.finder.background
    few = stack[:: 1 + len(samples) // NETWORK_SAMPLES]
    bare = quantile_over_time(few, 0.5) if background is None else background
    if kind == "given":
        return Given.fit(footage.viewport, choice if callable(choice) else None, samples), bare
    from .segment.learned import Learned
    from .segment.network import Network

    assert not callable(choice)
    own = None if choice in ("auto", "network") else Path(choice)
    network = Network(own)
    # Behind a side view's sites the scene is a guess, and a poor one misleads more than none.
    helps = network.knows_backgrounds and request.view != "side"
    known = bare if helps or request.background is not None else None
    learned = Learned(network, own.name if own else "network", settings.least_confidence, known)
    return learned.sharpened(samples, np.empty(0), size) if size else learned, bare


def _motion(survey: Survey, samples: list[Picture]) -> dict[str, float]:
    """The share of the liquid that differs between frames, and how much of it no outline holds."""
    if survey.footage.lamp is None:
        return {}
    few = samples[:: -(-len(samples) // MOTION_SAMPLES)]
    liquid = np.arange(len(few[0].pixels))[:, None] < survey.floor
    margin = np.ones((WINDOW_PX + 2 * round(0.05 * survey.size_px) + 2,) * 2, np.uint8)
    vapour = [
        cv2.dilate(paint(survey.outline(each), liquid.shape).view(np.uint8), margin) for each in few
    ]
    moving = outside = 0
    for (one, first), (other, second) in pairwise(zip(few, vapour, strict=True)):
        # Dust on the sensor moves in the steadied picture as the scene did in the camera.
        differs = (
            changed(one.pixels, other.pixels, float(np.hypot(*one.shake - other.shake))) & liquid
        )
        differs &= differs.sum() >= WINDOW_PX**2  # fewer pixels are one chance of the noise
        moving += int(differs.sum())
        outside += int((differs & (first == 0) & (second == 0)).sum())
    area = max(int(liquid.sum()) * (len(few) - 1), 1)
    return {"moving_share": moving / area, "shapeless_share": outside / max(moving, 1)}
