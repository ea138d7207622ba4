"""Decide what a labelled picture says, and where it says nothing."""

from dataclasses import dataclass, replace

import cv2
import numpy as np
import pandas as pd

from ..segment.network import Found
from ..segment.network.edges import even_points
from ..segment.network.encoding import levelled
from ..segment.network.finder import resize
from .example import POINTS, Example
from .labels import Labelled
from .patches import Patch, cut_patch
from .score import diameter, lying_in, pair_up

HELD_OUT_SHARE = 0.25  # of each picture's bubbles
LEAST_SKIPPED = 3  # fewer unlabelled bubbles are taken for the network's mistakes
SKIPPED_SHARE = 0.3  # of the sure bubbles; careful labelling leaves out fewer
SKIPPED_BLAME = 0.2  # where bubbles were skipped, one that the network misses may be too
TAUGHT_SIZES_PX = (9, 58)
ZOOM_STEP = 2**0.5  # between the stored sizes of a picture


@dataclass(frozen=True)
class Lesson:
    labelled: Labelled
    known: np.ndarray  # the pixels that were labelled
    skipped: list[np.ndarray]  # what the network finds there, and the labeller may have left out
    held_out: np.ndarray  # the pixels that are kept for the score

    def pairs(self, found: Found) -> pd.DataFrame:
        """The held-out bubbles, true and found."""
        pairs = pair_up(self.labelled.bubbles, list(found.outlines))
        excused = pairs["true"].isna() & lying_in(pairs, self.labelled.mask(self.skipped))
        return pairs[lying_in(pairs, self.held_out & self.known) & ~excused]


def plan_lesson(labelled: Labelled, found: Found, complete: bool | None, number: int) -> Lesson:
    """``found`` is what the untaught network sees. Unless told, it shows what was left out."""
    complete = labelled.complete if complete is None else complete
    pairs = pair_up(labelled.bubbles, list(found.outlines))
    sizes = [diameter(outline) for outline in found.outlines]
    pairs["confidence"] = pairs["found"].map(dict(zip(sizes, found.confidence, strict=True)))
    # What lies in a labelled bubble is its glint, and a size that was never labelled is not wanted.
    denied = labelled.mask(labelled.bubbles + labelled.empty)
    unlabelled = pairs["true"].isna() & ~lying_in(pairs, denied)
    agreed = pairs["confidence"][pairs["true"].notna()].dropna()
    sure = pairs["confidence"] >= (agreed.median() if len(agreed) else np.inf)
    sure &= pairs["found"] >= pairs["true"].quantile(0.1)

    def skips_in(region: np.ndarray) -> bool:
        there = sure & lying_in(pairs, region)
        count = (there & unlabelled).sum()
        return bool(count >= LEAST_SKIPPED and count > SKIPPED_SHARE * there.sum())

    known = np.ones(labelled.picture.shape, bool)
    if labelled.regions:
        known = labelled.mask(labelled.regions) | denied
    elif not complete and labelled.bubbles:
        hull = cv2.convexHull(np.concatenate(labelled.bubbles).astype(np.float32))[:, 0]
        if complete is False or skips_in(~labelled.mask([hull])):
            known = labelled.mask([hull]) | denied
    if complete is None:
        complete = bool(labelled.regions) or not skips_in(known)
    if not complete and not labelled.bubbles and not labelled.regions:
        known = denied
    known &= ~labelled.mask(labelled.ignored)
    lone = set() if complete else set(pairs["found"][unlabelled & lying_in(pairs, known)])
    skipped = [each for each, size in zip(found.outlines, sizes, strict=True) if size in lone]
    return Lesson(labelled, known, skipped, _strip(labelled, number))


def _strip(labelled: Labelled, number: int) -> np.ndarray:
    """The left or right part of the picture, in turn, with its share of the bubbles."""
    side = 1 if number % 2 else -1
    places = np.sort([side * outline[:, 0].mean() for outline in labelled.bubbles])
    count = round(HELD_OUT_SHARE * len(places))
    border = places[count - 1 : count + 1].mean() if count else -np.inf
    rows, columns = labelled.picture.shape
    return np.tile(side * np.arange(columns) < border, (rows, 1))


class Patches:
    """Cuts patches from one lesson, at the sizes at which the segmenter will look."""

    def __init__(self, lesson: Lesson, with_held_out: bool) -> None:
        labelled = lesson.labelled
        hidden = lesson.held_out & (not with_held_out)
        rows, columns = hidden.shape

        def shown(polygons: list[np.ndarray]) -> list[np.ndarray]:
            return [
                p for p in polygons if not hidden[0, int(np.clip(p[:, 0].mean(), 0, columns - 1))]
            ]

        bubbles, skipped = shown(labelled.bubbles), shown(lesson.skipped)
        blame = lesson.known.astype(np.float32)
        if lesson.skipped:
            blame[~labelled.mask(labelled.bubbles + labelled.empty)] *= SKIPPED_BLAME
        blame[hidden] = 0
        picture, *background = levelled(labelled.picture, labelled.background)
        whole = Example(
            picture,
            even_points(bubbles + skipped, POINTS),
            np.arange(len(bubbles) + len(skipped)) >= len(bubbles),
            background[0] if background else None,
            blame,
        )
        self.examples = {0: whole}
        self.diameters = np.array([diameter(outline) for outline in bubbles])
        self.places = np.flatnonzero(blame)
        self.least_zoom = min(1, TAUGHT_SIZES_PX[1] / min(rows, columns))

    def cut(self, rng: np.random.Generator) -> Patch:
        """Mostly about a bubble, and otherwise anywhere at any size, to learn what is none."""
        whole = self.examples[0]
        if len(self.diameters) and rng.random() < 0.7:
            # Large bubbles are few, and matter most.
            number = rng.choice(len(self.diameters), p=self.diameters / self.diameters.sum())
            zoom = min(np.exp(rng.uniform(*np.log(TAUGHT_SIZES_PX))) / self.diameters[number], 2.2)
            about = complex(whole.outlines[number].mean())
        else:
            zoom = 2 * (self.least_zoom / 2) ** (rng.random() ** 1.5)
            row, column = divmod(rng.choice(self.places), whole.picture.shape[1])
            about = complex(column, row)
        level = max(0, round(-np.log(zoom) / np.log(ZOOM_STEP)))
        if level not in self.examples:
            self.examples[level] = _shrunk(whole, ZOOM_STEP**-level)
        example = replace(self.examples[level], upright=rng.random() < 0.5)
        return cut_patch(example, rng, zoom * ZOOM_STEP**level, about * ZOOM_STEP**-level)


def _shrunk(example: Example, zoom: float) -> Example:
    assert example.blame is not None
    picture = resize(example.picture, zoom)
    down, across = np.divide(picture.shape, example.picture.shape)
    corners = example.outlines + (0.5 + 0.5j)
    return Example(
        picture,
        corners.real * across + 1j * corners.imag * down - (0.5 + 0.5j),
        example.doubtful,
        None if example.background is None else resize(example.background, zoom),
        resize(example.blame, zoom),
    )
