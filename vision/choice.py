"""Choose the segmenter: the fast classical one, unless the network sees otherwise and better."""

from dataclasses import dataclass, replace

import numpy as np

from .chain import Analysed, follow
from .events import ChunkRunner, Frames
from .outlines import CUT, DIAMETER, DOUBT, X, Y, usual_diameter
from .outlining import outline_recording
from .preprocess.footage import GOLDEN, spread_indices
from .quality import LEAST_MOVING, NONE_DEPART, doubts_of, trouble
from .request import Request, SegmenterChoice
from .survey import Survey, survey_recording

COMPARED_FRAMES, COMPARED_BUBBLES = 12, 10  # the comparison ends at whichever it reaches first
TRIAL_DEPARTURES = 10  # the network is tried on the frames that hold so many, within these limits
TRIAL_FRAMES = 300, 1500
SMALLEST_PX = 14.0  # the network must enlarge the picture to see less, which takes long
SIZABLE = 0.5  # of the usual diameter: smaller bubbles are not compared
SURE = 0.6  # the network's confidence in a bubble that the other segmenter must not miss
STRONG_DISAGREEMENT = 0.5
CLOSE = 0.3  # in `quality.trouble`: two results that differ by less are about as sound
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


def analyse_best(
    frames: Frames, run: ChunkRunner, request: Request, *, with_polygons: bool = False
) -> Analysed:
    """Run the chain with the segmenter that was asked for, or for "auto" with the better."""

    def analyse(part: Frames, name: SegmenterChoice, survey: Survey | None = None) -> Analysed:
        named = replace(request, segmenter=name)
        return follow(outline_recording(part, run, named, survey, with_polygons), named)

    if request.segmenter != "auto" or request.masks:
        return analyse(frames, request.segmenter)
    best = analyse(frames, "contrast")
    nothing_moves = best.found.table.empty and not best.doubts
    # A thresholded picture has no edges but those that contrast has followed.
    if nothing_moves or len(np.unique(frames[len(frames) // 2])) <= 2:
        return best
    agreement = best.checks["agreement"] = _agreement(frames, best.outlined.survey, request)
    troubled, disputed = (
        trouble(best.checks, best.doubts, best.found),
        agreement < STRONG_DISAGREEMENT,
    )
    enough = best.found.table["frame"].to_numpy()[:TRIAL_DEPARTURES].max(initial=0)
    count = int(np.clip(1.2 * enough, *TRIAL_FRAMES))
    start = frames if len(frames) < 2 * count else _Start(frames, count)
    # A part shows fewer faults than the whole, so it cannot outdo a result that is sound.
    improvable = agreement < request.settings.least_agreement and start is frames
    if not disputed and troubled <= (CLOSE if improvable else 1):
        return best

    # Neither is believed for what it is. The one whose outlines make the sounder tracks wins.
    indices = spread_indices(frames, request.settings.samples)
    survey = survey_recording(frames, indices, replace(request, segmenter="network"))
    trial = analyse(start, "network", survey)
    learned = trouble(trial.checks, trial.doubts, trial.found)
    sizes = [each.found.table["diameter_px"].mean() for each in (best, trial)]
    # Where they see quite different things, the network is favoured: it knows more lights.
    favour = CLOSE * ((2 if troubled > 1 else 0.5) if disputed else -0.5)
    if request.view == "top" and not disputed:
        # It cannot see a site under sliding bubbles, and so does not notice that it misses one.
        favour = -NONE_DEPART / 2
    tied = max(troubled, learned) <= 1 and abs(troubled - learned) < CLOSE
    doubts = doubts_of({"segmenters_differ": abs(sizes[1] / sizes[0] - 1)}) if tied else []
    if learned < troubled + favour or doubts:
        best = trial if start is frames else analyse(frames, "network", survey)
    best.checks["agreement"] = agreement
    best.doubts += doubts
    return best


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
    weights = np.array(diameters)
    weights *= weights > SIZABLE * usual_diameter(weights)
    if weights.any():
        return float(np.average(matched, weights=weights))
    # With nothing to compare, the classical outlines must at least hold what moves.
    moves = classical.checks["moving_share"] > LEAST_MOVING
    return 1 - classical.checks["shapeless_share"] * moves
