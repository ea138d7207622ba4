"""The accuracy of one result, from the user's answers on a random sample of it."""

from bisect import bisect_left
from math import comb
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from .draft import Draft
from .file import Question, SpotCheck

DEPARTURES = 30  # if all are right, precision is at least 0.88
SIZES = 10
SITE_STRETCHES, VIEW_STRETCHES = 10, 2
STRETCH_CYCLES = 3  # short enough to follow by eye
NORMAL_95 = 1.96


def draw_sample(draft: Draft, seed: int, made: str) -> SpotCheck:
    """Draw departures and stretches evenly, with no regard to how doubtful they look."""
    random, frames = np.random.default_rng(seed), draft.found.numbers
    table = draft.table()
    drawn = table.iloc[random.permutation(len(table))[:DEPARTURES]]

    def ask(kind: Any, rows: pd.DataFrame) -> list[Question]:
        rows = rows[["frame", "x_px", "y_px", "diameter_px"]].round(2).to_dict("records")
        return [Question(kind=kind, **{k: v for k, v in r.items() if pd.notna(v)}) for r in rows]

    questions = ask("departure", drawn) + ask("size", drawn.dropna(subset="diameter_px")[:SIZES])
    cycle = table.groupby("site")["frame"].diff().median()
    pieces = max(round(len(frames) / (STRETCH_CYCLES * cycle)), 1) if cycle > 0 else 1
    edges = np.linspace(frames[0], frames[-1] + 1, pieces + 1).round().astype(int).tolist()
    sites = draft.used_sites()
    for cell in random.permutation(len(sites) * pieces)[:SITE_STRETCHES]:
        site, piece = sites[cell // pieces], cell % pieces
        first, last = edges[piece], edges[piece + 1] - 1
        found = int(((table["site"] == site) & table["frame"].between(first, last)).sum())
        x, y = draft.sites[site].round(2).tolist()
        questions.append(
            Question(kind="site", frame=first, last_frame=last, x_px=x, y_px=y, found=found)
        )
    # A site that was missed altogether has no stretch of its own.
    for piece in random.permutation(pieces)[:VIEW_STRETCHES]:
        first, last = edges[piece], edges[piece + 1] - 1
        found = int(table["frame"].between(first, last).sum())
        questions.append(Question(kind="view", frame=first, last_frame=last, found=found))
    return SpotCheck(
        made=made,
        seed=seed,
        footage=draft.found.footage,
        automatic=draft.automatic,
        corrections=[each.id for each in draft.changes],
        departures=len(table),
        questions=questions,
    )


def open_questions(check: SpotCheck) -> list[int]:
    """The questions still to ask, by position. What is no departure has no size to check."""
    answers = {
        (q.frame, q.x_px, q.y_px): q.answer for q in check.questions if q.kind == "departure"
    }
    return [
        position
        for position, q in enumerate(check.questions)
        if q.answer is None and (q.kind != "size" or answers[q.frame, q.x_px, q.y_px] in (1, None))
    ]


def applies(check: SpotCheck, draft: Draft) -> bool:
    """Whether the sample was drawn from this result, or from it before further corrections."""
    return (check.footage, check.automatic) == (draft.found.footage, draft.automatic) and {
        each.id for each in draft.changes
    } >= set(check.corrections)


def verdict(checks: list[SpotCheck], draft: Draft) -> dict[str, Any] | None:
    """What the last finished check says, as JSON holds it. None if none is finished.

    ``precision``, ``recall`` and ``size_error`` are each a value and its 95 % bounds, or None.
    """
    finished = [check for check in checks if not open_questions(check)]
    if not finished:
        return None
    valid = [check for check in finished if applies(check, draft)]
    if not valid:
        return {"outdated": True}
    check = valid[-1]
    right, sizes, stretches, views = (
        _answered(check, kind) for kind in ("departure", "size", "site", "view")
    )
    precision = recall = size_error = None
    parts = []
    if len(right):
        precision = _precision(right["answer"].to_numpy(), check.departures)
        parts.append(
            f"Of {len(right)} departures drawn at random from {check.departures}, "
            f"{right['answer'].sum():.0f} were right (precision {_share(precision)})."
        )
    if precision and len(stretches):
        true, missed = precision[0] * stretches["found"].to_numpy(), stretches["answer"].to_numpy()
        if recall := _recall(true, missed):
            parts.append(
                f"In {len(stretches)} random stretch{'es' * (len(stretches) > 1)} at the listed "
                "sites, which held "
                f"{stretches['found'].sum()} listed departures, {missed.sum():.0f} more had been "
                f"missed (recall {_share(recall)})."
            )
    if len(views):
        parts.append(
            f"Away from those sites, {views['answer'].sum():.0f} departures were seen in "
            f"{(views['last_frame'] - views['frame'] + 1).sum()} frames of the whole view, which "
            f"held {views['found'].sum()} listed ones."
        )
    if len(sizes) > 1:
        errors = (sizes["diameter_px"] / sizes["answer"] - 1).to_numpy()
        arm = stdtrit(len(errors) - 1, 0.975) * errors.std(ddof=1) / np.sqrt(len(errors))
        size_error = [float(errors.mean() + side * arm) for side in (0, -1, 1)]
        mean, low, high = (f"{100 * each:+.1f}" for each in size_error)
        parts.append(
            f"Against {len(errors)} bubbles measured by hand with the outline hidden, diameters "
            f"differed by {mean} % on average (95 % interval {low} to {high} %; mean absolute "
            f"difference {100 * np.abs(errors).mean():.1f} %)."
        )
    return {
        "outdated": False,
        "precision": precision,
        "recall": recall,
        "size_error": size_error,
        "sentence": " ".join([_opening(check), *parts, *_caveats(check, len(valid), draft)]),
    }


def _answered(check: SpotCheck, kind: str) -> pd.DataFrame:
    asked = [q for q in check.questions if q.kind == kind and isinstance(q.answer, int | float)]
    return pd.DataFrame([q.model_dump() for q in asked])


def _precision(right: np.ndarray, population: int) -> list[float]:
    """The exact interval for a sample drawn without replacement. A whole count leaves no doubt."""
    count, good = len(right), int(right.sum())

    def least(seen: int) -> float:
        """The smallest share of a kind in the population that could well give so many of it."""

        def could(total: int) -> bool:
            ways = (
                comb(total, k) * comb(population - total, count - k) for k in range(seen, count + 1)
            )
            return sum(ways) / comb(population, count) > 0.025

        return min(bisect_left(range(population), True, key=could) / population, seen / count)

    return [good / count, least(good), 1 - least(count - good)]


def _recall(true: np.ndarray, missed: np.ndarray) -> list[float] | None:
    """Misses come in runs, so a stretch's departures can be worth fewer independent ones."""
    total = true + missed
    if not total.sum():
        return None
    share, worth, count = float(true.sum() / total.sum()), float(total.sum()), len(total)
    variance = np.square(true - share * total).sum() * count / max(count - 1, 1) / worth**2
    if variance > 0:
        worth = min(worth, share * (1 - share) / variance)
    return _wilson(share, worth)


def _wilson(share: float, count: float) -> list[float]:
    """A share with Wilson's score interval, which stays sound near 0 and 1."""
    pull = NORMAL_95**2 / count
    centre = (share + pull / 2) / (1 + pull)
    arm = float(np.sqrt(pull * share * (1 - share) + pull**2 / 4)) / (1 + pull)
    return [share, max(centre - arm, 0.0), min(centre + arm, 1.0)]


def _share(bounds: list[float]) -> str:
    return "{:.2f}, 95 % interval {:.2f} to {:.2f}".format(*bounds)


def _opening(check: SpotCheck) -> str:
    count = len(check.corrections)
    after = f", after {count} manual correction{'s' * (count != 1)}," if count else ""
    return f"Departures were measured with boilscope and{after} checked by eye."


def _caveats(check: SpotCheck, checks: int, draft: Draft) -> list[str]:
    unsure = sum(q.answer == "unsure" for q in check.questions)
    later = len(draft.changes) - len(check.corrections)
    caveats = (
        (unsure, f"Items that could not be judged and are left out: {unsure}."),
        (later, f"Corrections made after the sample was drawn: {later}."),
        (checks - 1, f"This was the last of {checks} checks."),
    )
    return [text for count, text in caveats if count]
