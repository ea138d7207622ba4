"""Choose the segmenter: the fast classical one, unless the network sees otherwise and better."""

from dataclasses import dataclass, replace
from operator import attrgetter

import numpy as np

from .events import Frames
from .following import Analysed, follow, join_stretches
from .outlines import CUT, DIAMETER, DOUBT, X, Y, usual_diameter
from .outlining import join_chunks, outline_frames
from .preprocess.footage import GOLDEN, spread_indices
from .quality import LEAST_MOVING, MOST_UNEXPLAINED, NONE_DEPART, Doubt, doubts_of, trouble
from .request import Request, SegmenterChoice
from .stretches import cut_stretches
from .survey import ENOUGH_BUBBLES, Survey, survey_recording
from .tasks import Again, Tasks

COMPARED_FRAMES, COMPARED_BUBBLES = 12, 10  # the comparison ends at whichever it reaches first
TRIAL_DEPARTURES = 10  # the network is tried on the frames that hold so many, within these limits
TRIAL_FRAMES = 300, 1500
WORTH_A_SURVEY = 0.3  # of the largest diameter: a frame with such a bubble, if those are rare
SMALLEST_PX = 14.0  # the network must enlarge the picture to see less, which takes long
SIZABLE = 0.5  # of the usual diameter: smaller bubbles are not compared
SURE = 0.6  # the network's confidence in a bubble that the other segmenter must not miss
STRONG_DISAGREEMENT = 0.5
CLOSE = 0.3  # in `quality.trouble`: two results that differ by less are about as sound
OVERLAPPING = 0.045  # of the outlines on the wall borders on neighbours: more than touching gives
NEARLY_WHOLE = 0.08  # of what moves: outlines that hold every bubble leave out less
MORE_DEPARTURES = 1.1  # a smaller ratio of two counts is chance, at the clip's ends
ON_EDGE = 0.1  # of `rim_correction`: a circle that is further from the edge followed is a guess
OUTER_EDGE = 1.05  # two mean diameters in a larger ratio are not those of one edge
SAME_PLACE, SAME_SIZE = 0.2, 0.15  # of the diameter: two outlines this alike are one bubble


@dataclass(frozen=True)
class Pass:
    """One pass over the first ``count`` frames, or over all."""

    segmenter: SegmenterChoice
    indices: np.ndarray | None = None  # the frames to survey, if not the usual sample
    count: int | None = None
    rival: Analysed | None = None  # what contrast found, when the network is on trial
    verdict: tuple[float, list[Doubt]] | None = None  # after it has won: agreement, and doubts
    survey: Survey | None = None  # of the trial that it has won

    @property
    def proven(self) -> Survey | None:
        """The rival's survey, if nearly all that rises was followed back to its wall."""
        if self.rival is None or len(self.rival.found.table) < TRIAL_DEPARTURES:
            return None
        checks = self.rival.checks
        sound = checks.get("unexplained_share", 1) < MOST_UNEXPLAINED
        sound &= checks["agreement"] >= STRONG_DISAGREEMENT  # glints too rise from a line
        return self.rival.survey if sound else None


def analyse_best(
    frames: Frames, tasks: Tasks, request: Request, *, with_polygons: bool = False
) -> Analysed:
    """Run the chain with the segmenter that was asked for, or for "auto" with the better."""
    auto = request.segmenter == "auto" and not request.masks
    step = tasks.resume or Pass("contrast" if auto else request.segmenter)
    while True:
        named, count = replace(request, segmenter=step.segmenter), step.count or len(frames)
        try:
            survey = step.survey or tasks.add(
                survey_recording, frames, step.indices, named, step.proven
            )
            checked = auto and step.segmenter == "contrast"
            agreement = tasks.add(_agreement, frames, survey, request) if checked else None
            outlines = {}
            for stretch in cut_stretches(count):
                chunks = tasks.chunks(outline_frames, frames, stretch, survey, with_polygons)
                outlines[stretch] = tasks.add(join_chunks, chunks, stretch, tasks.shelf)
            largest = [tasks.add(attrgetter("largest_px"), each) for each in outlines.values()]
            sound = tasks.add(_unless_missed, survey, largest, frames, named, step)
            followed = follow(tasks, frames, outlines, survey, named)
            analysed = tasks.add(join_stretches, followed, sound, named)
            if checked:
                return tasks.add(_keep_or_try, analysed, agreement, request)
            return tasks.add(_compare, analysed, step, request) if auto else analysed
        except Again as again:
            (step,) = again.args


def _unless_missed(
    survey: Survey, largest_px: list[np.ndarray], frames: Frames, request: Request, step: Pass
) -> Survey:
    """The survey, unless bubbles are so rare that its sample has missed them."""
    learnt = survey.bubbles >= ENOUGH_BUBBLES and (survey.wall or survey.heater is not None)
    if learnt or step.indices is not None:
        return survey
    indices, sizes = spread_indices(frames, request.settings.samples), np.concatenate(largest_px)
    busy = np.flatnonzero((sizes > 0) & (sizes >= WORTH_A_SURVEY * sizes.max(initial=0)))
    if not 0 < 2 * len(busy) < len(sizes) or len(indices) == len(sizes):
        return survey
    indices = np.union1d(indices[::2], busy[:: 1 + 2 * len(busy) // len(indices)])
    raise Again(replace(step, indices=indices, survey=None))


def _keep_or_try(best: Analysed, agreement: float | None, request: Request) -> Analysed:
    """Keep what contrast found, or put the network on trial."""
    if agreement is None or (best.found.table.empty and not best.doubts):
        return best
    best, frames = _noted(best, agreement, []), len(best.coverage)
    enough = best.found.table["frame"].to_numpy()[:TRIAL_DEPARTURES].max(initial=0)
    count = int(np.clip(1.2 * enough, *TRIAL_FRAMES))
    whole = frames < 2 * count
    # A part shows fewer faults than the whole, so it cannot outdo a result that is sound.
    limit = CLOSE if whole and agreement < request.settings.least_agreement else 1
    disputed = agreement < STRONG_DISAGREEMENT or _may_lack_bubbles(best, request)
    if not disputed and trouble(best.checks, best.doubts, best.found) <= limit:
        return best
    raise Again(Pass("network", count=None if whole else count, rival=best))


def _may_lack_bubbles(best: Analysed, request: Request) -> bool:
    """Whether contrast may have missed some, and still left sound tracks.

    From the side it takes two that overlap for one. From the top it can miss whole sites.
    """
    if request.view == "side":
        return best.checks.get("hidden_share", 0) > OVERLAPPING
    differ = best.checks["agreement"] < request.settings.least_agreement
    return differ and best.checks.get("shapeless_share", 0) > NEARLY_WHOLE


def _compare(trial: Analysed, step: Pass, request: Request) -> Analysed:
    """Neither is believed for what it is. The one whose outlines make the sounder tracks wins."""
    if step.verdict:
        return _noted(trial, *step.verdict)
    best = step.rival
    assert best is not None
    agreement = best.checks["agreement"]
    troubled, learned = (trouble(each.checks, each.doubts, each.found) for each in (best, trial))
    sizes = [each.found.table["diameter_px"].mean() for each in (best, trial)]
    disputed = agreement < STRONG_DISAGREEMENT
    # Where they see quite different things, the network is favoured: it knows more lights.
    favour = CLOSE * ((2 if troubled > 1 else 0.5) if disputed else -0.5)
    tied = max(troubled, learned) <= 1 and abs(troubled - learned) < CLOSE
    # Neither notices a bubble that it misses, and neither invents many departures.
    count = len(trial.coverage)
    theirs, ours = ((each.found.table["frame"] < count).sum() for each in (best, trial))
    more = ours > max(MORE_DEPARTURES * theirs, theirs + 1)
    as_many = _may_lack_bubbles(best, request) and MORE_DEPARTURES * ours > theirs
    if more and (request.view == "top" or learned <= 1):
        favour, tied = max(favour, CLOSE + max(1 - troubled, 0)), False
    elif request.view == "top" and not (disputed or as_many):
        favour = -NONE_DEPART / 2
    doubts = doubts_of({"segmenters_differ": abs(sizes[1] / sizes[0] - 1)}) if tied else []
    on_edge = best.checks.get("rim_correction", np.inf) < ON_EDGE
    if tied and on_edge and sizes[0] > OUTER_EDGE * sizes[1]:
        # Both follow a true edge, and the bubble ends at the outer one.
        return _noted(best, agreement, doubts)
    if not doubts and learned >= troubled + favour:
        return best
    if step.count is None:
        return _noted(trial, agreement, doubts)
    raise Again(Pass("network", step.indices, verdict=(agreement, doubts), survey=trial.survey))


def _noted(analysed: Analysed, agreement: float, doubts: list[Doubt]) -> Analysed:
    checks = analysed.checks | {"agreement": agreement}
    return replace(analysed, checks=checks, doubts=analysed.doubts + doubts)


def _agreement(frames: Frames, classical: Survey, request: Request) -> float | None:
    """The share of the network's sure bubbles, by diameter, that the classical outlines match."""
    # A thresholded picture has no edges but those that contrast has followed.
    if len(np.unique(frames[len(frames) // 2])) <= 2:
        return None
    from .segment.learned import Learned
    from .segment.network import Network
    from .segment.network.file import close_sessions

    shape = classical.footage.viewport.shape
    sizes = (
        max(SMALLEST_PX, SIZABLE * classical.size_px),
        max(min(shape) / 2, 2 * classical.size_px, 2 * SMALLEST_PX),
    )
    learned = Learned(Network(), "network", request.settings.least_confidence, None, sizes)
    matched: list[bool] = []
    diameters = []
    indices = spread_indices(frames, COMPARED_FRAMES)
    for index in indices[np.argsort((np.arange(len(indices)) + 1) * GOLDEN % 1)]:
        if len(matched) >= COMPARED_BUBBLES:
            break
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
    close_sessions()
    weights = np.array(diameters)
    weights *= weights > SIZABLE * usual_diameter(weights)
    if weights.any():
        return float(np.average(matched, weights=weights))
    # With nothing to compare, the classical outlines must at least hold what moves.
    moves = classical.checks["moving_share"] > LEAST_MOVING
    return 1 - classical.checks["shapeless_share"] * moves
