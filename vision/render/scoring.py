"""Match measured departures with the true ones."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

from ...calibration.errors import InputError
from .truth import Truth

# A bubble starts from rest, so for the first part of a cycle it has moved by less than the blur.
TOLERANCE_CYCLES = 0.2
TOLERANCE_FRAMES = 2
TOLERANCE_DIAMETERS = 1.0  # about what a bubble travels within the tolerance in time


@dataclass(frozen=True, eq=False)
class Score:
    """How well departures were found.

    Attributes
    ----------
    matches
        One row a pair: its row numbers ``true`` and ``found``, ``delay_frames`` (found less true),
        ``distance_px`` and ``diameter_error`` (relative; NaN without ``diameter_px``).
    missed, spurious
        Row numbers of the true departures and of the found ones that count as errors.
    precision, recall, f1
        1 where there was nothing to get wrong.
    """

    matches: pd.DataFrame
    missed: np.ndarray
    spurious: np.ndarray
    precision: float
    recall: float
    f1: float


def score(
    truth: Truth,
    departures: pd.DataFrame,
    *,
    tolerance_frames: float | None = None,
    tolerance_diameters: float = TOLERANCE_DIAMETERS,
) -> Score:
    """Pair departures (``frame``, ``x_px``, ``y_px``) one to one with the true ones.

    A pair lies within ``tolerance_frames`` (default: 20 % of a cycle, at least 2) and its centres
    within ``tolerance_diameters`` true diameters. As many pairs as possible are made, then the
    closest. The footage cannot settle a departure within the tolerance of the clip's ends, so a
    true one there is not missed; nor is one cut by the picture's edge. A found one that pairs with
    a departure just before the clip is neither right nor wrong.
    """
    if absent := [name for name in ("frame", "x_px", "y_px") if name not in departures]:
        raise InputError(f"The departures to score need the columns {', '.join(absent)}.")
    if tolerance_frames is None:
        tolerance_frames = max(TOLERANCE_FRAMES, TOLERANCE_CYCLES * truth.cycle_frames)
    earlier = len(truth.just_before)
    true = pd.concat([truth.just_before, truth.departures], ignore_index=True)
    true_frame, found_frame = true["frame"].to_numpy(float), departures["frame"].to_numpy(float)
    size = "footprint_px" if "footprint_px" in true else "diameter_px"
    true_size = true[size].to_numpy(float)

    # The true frames are sorted, so the candidates of each found departure are one run of rows.
    first = np.searchsorted(true_frame, found_frame - tolerance_frames, "left")
    counts = np.searchsorted(true_frame, found_frame + tolerance_frames, "right") - first
    j = np.repeat(np.arange(len(departures)), counts)
    i = np.arange(counts.sum()) + np.repeat(first - counts.cumsum() + counts, counts)
    centres = [table[["x_px", "y_px"]].to_numpy(float) for table in (true, departures)]
    found_size = departures.reindex(columns=[size])[size].to_numpy(float)
    pairs = pd.DataFrame(
        {
            "true": i,
            "found": j,
            "delay_frames": found_frame[j] - true_frame[i],
            "distance_px": np.hypot(*(centres[0][i] - centres[1][j]).T),
            "diameter_error": found_size[j] / true_size[i] - 1,
        }
    )
    apart = pairs["distance_px"] / true_size[i]
    cost = apart / (1 + tolerance_diameters) + pairs["delay_frames"].abs() / (1 + tolerance_frames)
    near = apart <= tolerance_diameters
    matches = _one_to_one(pairs[near], cost[near].to_numpy(), len(true), len(departures))

    plain = (true_frame > tolerance_frames) & (true_frame < truth.frames - 1 - tolerance_frames)
    missed = np.setdiff1d(np.flatnonzero(plain & ~true["cut"].to_numpy()), matches["true"])
    spurious = np.setdiff1d(np.arange(len(departures)), matches["found"])
    matches["true"] -= earlier
    matches = matches[matches["true"] >= 0].reset_index(drop=True)
    hits = len(matches)
    return Score(
        matches=matches,
        missed=missed - earlier,
        spurious=spurious,
        precision=_share(hits, len(spurious)),
        recall=_share(hits, len(missed)),
        f1=_share(2 * hits, len(missed) + len(spurious)),
    )


def _one_to_one(pairs: pd.DataFrame, cost: np.ndarray, true: int, found: int) -> pd.DataFrame:
    """The largest set of pairs that share no departure, and of those the cheapest."""
    if pairs.empty:
        return pairs.reset_index(drop=True)
    # Each true departure may instead take a partner of its own, dearer than all real pairs.
    alone = np.arange(true)
    weights = np.concatenate([1 + cost, np.full(true, 3.0 * true + 3)])
    rows = np.concatenate([pairs["true"], alone]).astype(np.int32)
    columns = np.concatenate([pairs["found"], found + alone]).astype(np.int32)
    _, partner = min_weight_full_bipartite_matching(coo_array((weights, (rows, columns))).tocsr())
    return pairs[partner[pairs["true"]] == pairs["found"]].sort_values("true", ignore_index=True)


def _share(right: int, wrong: int) -> float:
    return right / (right + wrong) if right + wrong else 1.0
