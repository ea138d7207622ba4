"""Choose the segmenter: the fast classical one, unless the network sees otherwise and better."""

from dataclasses import dataclass, replace

import numpy as np

from .chain import assess, depart, link
from .events import ChunkRunner, Frames
from .outlines import CUT, DIAMETER, DOUBT, X, Y, usual_diameter
from .outlining import Outlined, outline_recording
from .preprocess.footage import spread_indices
from .quality import LEAST_MOVING, trouble
from .request import Request
from .settings import DepartureSettings, LinkSettings
from .survey import Survey, survey_recording

COMPARED_FRAMES = 3
TRIAL_FRAMES = 400  # a few cycles at the usual frame rates
SMALLEST_PX = 14.0  # the network must enlarge the picture to see less, which takes long
SIZABLE = 0.5  # of the usual diameter: smaller bubbles are not compared
SURE = 0.6  # the network's confidence in a bubble that the other segmenter must not miss
STRONG_DISAGREEMENT = 0.5
CLEARLY_SOUNDER = 0.15  # in `quality.trouble`: by less, the slower segmenter is not worth its time
SAME_PLACE, SAME_SIZE = 0.2, 0.15  # of the diameter: two outlines this alike are one bubble


@dataclass(frozen=True)
class _Start:
    """The first frames of a recording."""

    frames: Frames
    count: int

    def __len__(self) -> int:
        return self.count

    def __getitem__(self, index: int, /) -> np.ndarray:
        return self.frames[index]


def outline_best(
    frames: Frames, run: ChunkRunner, request: Request, *, with_polygons: bool = False
) -> Outlined:
    """Outline a recording with the segmenter that was asked for, or for "auto" with the better."""
    if request.segmenter != "auto" or request.masks or request.view == "bottom":
        return outline_recording(frames, run, request, with_polygons=with_polygons)
    indices = spread_indices(frames, request.settings.samples)
    requests = [replace(request, segmenter=name) for name in ("contrast", "network")]
    classical = survey_recording(frames, indices, requests[0])
    agreement = _agreement(frames, classical, request)
    checks, best, surveys, trials = {"agreement": agreement}, 0, [classical], []
    if agreement < request.settings.least_agreement:
        # Neither is believed for what it is. The one whose outlines make the sounder tracks wins.
        start = frames if len(frames) <= TRIAL_FRAMES else _Start(frames, TRIAL_FRAMES)
        trials.append(outline_recording(start, run, requests[0], classical, with_polygons))
        troubled, size = _try(trials[0], request)
        if troubled > 2 * CLEARLY_SOUNDER or agreement < STRONG_DISAGREEMENT:
            surveys.append(survey_recording(frames, indices, requests[1]))
            trials.append(outline_recording(start, run, requests[1], surveys[1], with_polygons))
            learned, learned_size = _try(trials[1], request)
            # Where they see quite different things, the network has the wider experience.
            best = int(learned < troubled - CLEARLY_SOUNDER * (agreement >= STRONG_DISAGREEMENT))
            if max(troubled, learned) <= 1 and abs(troubled - learned) < 2 * CLEARLY_SOUNDER:
                checks["segmenters_differ"] = np.nan_to_num(abs(learned_size / size - 1))
    if trials and len(frames) <= TRIAL_FRAMES:
        chosen = trials[best]
    else:
        chosen = outline_recording(frames, run, requests[best], surveys[best], with_polygons)
    return replace(chosen, survey=replace(chosen.survey, checks=chosen.survey.checks | checks))


def _try(outlined: Outlined, request: Request) -> tuple[float, float]:
    """How troubled the tracks of some outlines are, and their mean departure diameter."""
    linked = link(outlined.table, request, LinkSettings(), outlined.sites)
    found = depart(linked, replace(request, region=None), DepartureSettings())
    checks, doubts = assess(outlined, linked, found, request.view)
    return trouble(checks, doubts, found), float(found.table["diameter_px"].mean())


def _agreement(frames: Frames, classical: Survey, request: Request) -> float:
    """The share of the network's sure bubbles, by diameter, that the classical outlines match."""
    from .segment.learned import Learned
    from .segment.network import Network

    shape = classical.footage.viewport.shape
    sizes = (
        max(SMALLEST_PX, SIZABLE * classical.size_px),
        max(min(shape) / 2, 2 * classical.size_px, 2 * SMALLEST_PX),
    )
    learned = Learned(Network(), "network", request.settings.least_confidence, None, sizes)
    matched, diameters = [], []
    for index in spread_indices(frames, COMPARED_FRAMES):
        if picture := classical.footage.prepare(frames[int(index)]):
            theirs, ours = (
                classical.outline(picture).shapes,
                learned(picture, classical.floor).shapes,
            )
            ours = ours[(ours[:, DOUBT] < 1 - SURE) & (ours[:, CUT] == 0)]
            apart = (
                np.abs(ours[:, None, [X, Y, DIAMETER]] - theirs[:, [X, Y, DIAMETER]])
                / ours[:, None, [DIAMETER]]
            )
            matched += (
                (apart < (SAME_PLACE, SAME_PLACE, SAME_SIZE)).all(axis=2).any(axis=1).tolist()
            )
            diameters += ours[:, DIAMETER].tolist()
    weights = np.array(diameters)
    weights *= weights > SIZABLE * usual_diameter(weights)
    if weights.any():
        return float(np.average(matched, weights=weights))
    # With nothing to compare, the classical outlines must at least hold what moves.
    moves = classical.checks["moving_share"] > LEAST_MOVING
    return 1 - classical.checks["shapeless_share"] * moves
