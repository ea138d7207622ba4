"""Look again at a top view's candidate sites, for the rims that the first pass missed there."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from .events import RAY_DIRECTIONS, Frames
from .link.candidates import Candidates
from .link.linker import SiteHistories
from .outlines import SHAKE
from .outlining import Outlined, Outlines, Probed
from .preprocess.footage import Footage
from .segment.circles.rings import STEP, RingProbe, learn_rings, ring_peaks
from .segment.circles.segmenter import CIRCLE_CONFIDENCE, Circles, is_cut
from .segment.circles.voting import MIN_RADIUS
from .shelf import Shelf
from .stretches import Stretch
from .survey import Survey
from .tasks import Tasks

# Ring scores: what the rims of passing bubbles reach by chance, and a clear ring.
_CHANCE_RING, _CLEAR_RING = 0.2, 0.8
# A ring and a circle whose radii differ by less are one rim (working px).
_SAME_RIM = 0.8
# Rings under this share of the usual radius are mostly the glints of passing bubbles.
_SMALLEST_RING = 0.3
# A ring under this share of the radius of another lies deep inside it.
_INNER_RING = 0.6
# Outlines from which the look of a ring is learnt.
_EXAMPLES = 3000


def look_again(
    tasks: Tasks,
    frames: Frames,
    outlines: dict[Stretch, Outlines],
    survey: Survey,
    candidates: tuple[Candidates, float],
) -> list[Probed]:
    """How much of a ring lies around each candidate, in the frames of each stretch."""
    probe, probed = tasks.add(_probe_for, survey, candidates), []
    for stretch, own in outlines.items():
        aim = tasks.add(_aim, survey, probe, own)
        chunks = tasks.chunks(_probe_frames, frames, stretch, aim)
        probed.append(tasks.add(_join_profiles, chunks, stretch, tasks.shelf))
    return probed


class _Aim(NamedTuple):
    footage: Footage
    probe: RingProbe
    start: int  # the frame with which ``shake`` begins
    shake: np.ndarray


def _probe_for(survey: Survey, candidates: tuple[Candidates, float]) -> RingProbe:
    assert isinstance(survey.segmenter, Circles)
    places = candidates[0].places - survey.footage.viewport.roi[:2]
    return RingProbe.aim(survey.segmenter, places, candidates[0].lean)


def _aim(survey: Survey, probe: RingProbe, own: Outlines) -> _Aim:
    return _Aim(survey.footage, probe, own.stretch.start, own.shake)


def _probe_frames(frames: Frames, start: int, stop: int, aim: _Aim) -> np.ndarray:
    profiles = np.zeros((stop - start, *aim.probe.shape), np.int8)
    for index in range(start, stop) if profiles.size else ():
        if picture := aim.footage.prepare(frames[index], aim.shake[index - aim.start]):
            profiles[index - start] = aim.probe(picture.pixels)
    return profiles


def _join_profiles(chunks: list[np.ndarray], stretch: Stretch, shelf: Shelf) -> Probed:
    return Probed(stretch, shelf.put(np.concatenate(chunks)))


def add_rings(
    outlined: Outlined, probed: list[Probed], sites: SiteHistories, survey: Survey
) -> Outlined:
    """The outlines, surer of the circles that rings confirm, with the rings that fit a cycle."""
    table, segmenter = outlined.table, survey.segmenter
    assert isinstance(segmenter, Circles)
    outlined = replace(outlined, checks={"rim_correction": segmenter.rim_correction})
    candidates, (rows, site, native, _) = sites.candidates, sites.visits
    if not native.any():
        return replace(outlined, table=table.assign(second_look=False))
    profiles = np.concatenate([p.profiles()[p.stretch.overlap(outlined.seen)] for p in probed])
    binning = segmenter.finder.binning
    when, circles = sites.tracks.frame[rows], sites.tracks.circles[rows]
    sizes, closeness = circles[:, 2] / binning, candidates.closeness(circles, site)
    known = np.flatnonzero(native & (closeness >= np.median(closeness[native])))
    known = known[:: 1 + len(known) // _EXAMPLES]
    matcher = learn_rings(profiles[when[known], site[known]], sizes[known])
    smallest = max(MIN_RADIUS, _SMALLEST_RING * segmenter.radius / binning)

    every = sites.tracks.circles
    feet = np.ascontiguousarray(candidates.foot(every).T)
    confidence, found = table["confidence"].to_numpy().copy(), []
    for number, place in enumerate(candidates.places):
        scores, here = profiles[:, number] @ matcher, np.flatnonzero(site == number)
        steps = np.rint(sizes[here] / STEP).astype(int).clip(max=scores.shape[1] - 1)
        confidence[rows[here]] = _confidence(scores[when[here], steps]).clip(CIRCLE_CONFIDENCE)
        frame, size, score = ring_peaks(scores, _CHANCE_RING)
        # A ring that is an outline adds nothing, and one that is a passing bubble misleads.
        new = (size > smallest) & ~_coincide(frame, size, when[here], sizes[here])
        # The rear of a bubble that slides off looks like a shrinking ring.
        over = _within(feet, place, segmenter.radius / 2)
        rear = every[over, 2] - np.hypot(*(candidates.foot(every[over]) - place).T)
        new &= ~_coincide(frame, size, sites.tracks.frame[over], rear / binning)
        # Nor is one a bubble that lies deep inside a clear one: it is the glints, or their mark.
        outermost = np.zeros(len(scores))
        np.maximum.at(outermost, frame, size * (score > CIRCLE_CONFIDENCE))
        new &= size > _INNER_RING * outermost[frame]
        radius = size[new, None] * binning
        found.append(
            np.c_[frame[new], place + candidates.lean * radius, radius, _confidence(score[new])]
        )

    rings = _ring_table(np.concatenate(found).astype(np.float32), survey.footage, outlined.shake)
    if "outline" in table:
        at, radii = rings[["x_px", "y_px"]].to_numpy(), rings[["diameter_px"]].to_numpy() / 2
        rings["outline"] = list(at[:, None] + radii[..., None] * RAY_DIRECTIONS)
    both = pd.concat(
        [table.assign(confidence=confidence, second_look=False), rings], ignore_index=True
    )
    both = both[[*table, "second_look"]].sort_values("frame", kind="stable", ignore_index=True)
    kept = ~both["second_look"].to_numpy()
    kept[sites.cycles(both, kept.copy()).rows] = True
    both = both[kept].reset_index(drop=True)
    both.attrs = table.attrs
    return replace(outlined, table=both)


def _within(points: np.ndarray, place: np.ndarray, reach: float) -> np.ndarray:
    """Which of the ``points``, a row of x and one of y, lie so near. A tree would not repay."""
    (x, y), (at_x, at_y) = points, place.tolist()
    near = np.flatnonzero((x >= at_x - reach) & (x <= at_x + reach))
    return near[np.hypot(x[near] - at_x, y[near] - at_y) <= reach]


def _ring_table(rings: np.ndarray, footage: Footage, shake: np.ndarray) -> pd.DataFrame:
    """Rows of the outline table, from each ring's frame, x, y, radius and confidence."""
    frame = rings[:, 0].astype(np.int32)
    moved = shake[frame].astype(np.float32)
    columns = {
        "frame": frame,
        "x_px": rings[:, 1] + moved[:, 0],
        "y_px": rings[:, 2] + moved[:, 1],
        "diameter_px": 2 * rings[:, 3],
        "cut": is_cut(rings[:, 1:4] - (*footage.viewport.roi[:2], 0), footage.viewport.shape),
        "confidence": rings[:, 4],
        "seen_share": np.float32(1),
        "contrast": np.float32(0),
        "second_look": True,
    }
    return pd.DataFrame(columns | dict(zip(SHAKE, moved.T, strict=True)))


def _coincide(
    frames: np.ndarray, sizes: np.ndarray, other_frames: np.ndarray, other_sizes: np.ndarray
) -> np.ndarray:
    """Whether each rim is also among the others."""
    wanted = 1e3 * frames + sizes
    known = np.sort(1e3 * other_frames + other_sizes)
    return np.searchsorted(known, wanted - _SAME_RIM) < np.searchsorted(known, wanted + _SAME_RIM)


def _confidence(score: np.ndarray) -> np.ndarray:
    return np.minimum((score - _CHANCE_RING) / (_CLEAR_RING - _CHANCE_RING), 1)
