"""Teach a network a rig from a few labelled pictures."""

import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd

from ...calibration.errors import InputError
from ..segment.network import Found, Network
from .fit import BATCH, Fit, rendered_patches
from .labels import Labelled
from .lessons import Lesson, Patches
from .model import Model, read_weights, to_onnx
from .score import Score, score

RATE = 0.012  # over the fourth root of the steps, as a short run must take longer ones
WARM_SHARE = 0.05  # of the steps
RENDERED = 4  # patches of each batch, so that what the labels do not show is not forgotten
SCORED_SHARE = 0.65  # of the steps are taken without the held-out parts
LEAST_SCORED_PX = 10  # people outline few smaller bubbles, and loosely


@dataclass(frozen=True)
class Adapted:
    network: bytes  # the content of its file
    before: Score
    after: Score  # both on the held-out parts, before the last steps took those in too


def look(network: Network, labelled: Labelled) -> Found:
    return network.find(labelled.picture, labelled.background, thorough=True)


def adapt(
    start: Network,
    lessons: list[Lesson],
    untaught: list[Found],
    steps: int,
    seed: int,
    advance: Callable[[], None],
) -> Adapted:
    """``untaught`` is what ``start`` finds in each lesson. ``advance`` is called at each step."""
    try:
        model = Model(read_weights(start.path))
    except RuntimeError:
        raise InputError(f"{start.path} has other layers than boilscope trains.") from None
    fit, rng, rendered = Fit(model), np.random.default_rng(seed), rendered_patches(seed + 1)

    def learn(count: int, rate: float, with_held_out: bool) -> bytes:
        sources = [Patches(lesson, with_held_out) for lesson in lessons]
        sources = [source for source in sources if len(source.places)]
        if not sources:
            raise InputError("Everything that is labelled lies in shapes named 'ignore'.")
        shares = np.sqrt([len(source.diameters) + 1 for source in sources])
        for done in (np.arange(count) + 0.5) / max(count, 1):
            chosen = rng.choice(len(sources), BATCH - RENDERED, p=shares / shares.sum())
            patches = [*(sources[each].cut(rng) for each in chosen), *islice(rendered, RENDERED)]
            fit.step(patches, rate * min(done / WARM_SHARE, 1 - done))
            advance()
        names = ", ".join(lesson.labelled.name for lesson in lessons)
        scenes = any(lesson.labelled.background is not None for lesson in lessons)
        notes = {"taught_on": names, "seed": str(seed), "backgrounds": "yes" if scenes else "no"}
        return to_onnx(model.weights(), notes)

    scored_steps, rate = round(SCORED_SHARE * steps), RATE / steps**0.25
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "scored.onnx"
        path.write_bytes(learn(scored_steps, rate, with_held_out=False))
        taught = [look(Network(path), lesson.labelled) for lesson in lessons]
    network = learn(steps - scored_steps, rate * 0.7, with_held_out=True)
    return Adapted(network, _score(lessons, untaught), _score(lessons, taught))


def _score(lessons: list[Lesson], found: list[Found]) -> Score:
    pairs = pd.concat([lesson.pairs(each) for lesson, each in zip(lessons, found, strict=True)])
    return score(pairs, LEAST_SCORED_PX if (pairs["true"] >= LEAST_SCORED_PX).any() else 0)
