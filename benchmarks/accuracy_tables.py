"""The Markdown tables of the accuracy benchmark, from its rows: one a scene and method."""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np
import pandas as pd

QUANTITIES = ("diameter", "frequency", "sites")
WRONG = 0.15  # an error in any quantity beyond this should be marked unreliable
RIGHT = 0.05  # errors within this should not
BINS = {
    "diameter_px": (8, 12, 20, 40, 100),
    "cycle_frames": (5, 10, 20, 60, 200),
    "noise": (0, 0.01, 0.03, 0.1),
}
COVERAGE_BINS = {"side": (0, 0.3, 0.5, 0.8, 1.5), "top": (0, 0.03, 0.06, 0.1, 0.2)}
# The least F1, and the largest errors of diameter, frequency and sites, in a clip.
TARGETS = {
    "side-clean": (0.98, 0.02, 0.02, 0),
    "side-mirror": (0.95, 0.03, 0.03, 0),
    "side-small-noisy": (0.95, 0.05, 0.05, 0),
    "top-smooth": (0.95, 0.03, 0.03, 0.07),
    "top-pin-finned": (0.95, 0.03, 0.03, 0.07),
    "top-chang": (0.90, 0.05, 0.05, 0.10),
}

Cells = dict[str, object]


def report(rows: pd.DataFrame) -> str:
    """All the tables that the rows allow."""
    errors = rows[[f"{name}_error" for name in QUANTITIES]]
    # A quantity that was not measured is as wrong as can be.
    rows = rows.assign(worst=errors.abs().fillna(math.inf).max(axis=1))
    named, random = rows[rows["scene"] != "random"], rows[rows["scene"] == "random"]
    ours = rows[rows["method"] == "boilscope"]
    targeted = ours[ours["scene"].isin(TARGETS)]
    ours = ours.assign(
        scenes=ours["view"] + np.where(ours["scene"] == "random", ", random", ", named")
    )
    ours = pd.concat([ours, ours.assign(scenes="all")])
    trusted = random[random["status"] == "ok"]
    sections = [
        _table("Targets", targeted, ["scene"], _target),
        _table("Named scenes", named, ["scene", "method"], _accuracy),
        _table("Random scenes", random, ["view", "method"], _accuracy),
        _table("Random scenes that boilscope marks ok", trusted, ["view"], _accuracy),
    ]
    for view, scenes in random.groupby("view"):
        for column, edges in (BINS | {"site_coverage": COVERAGE_BINS[str(view)]}).items():
            labels = [f"{low:g} to {high:g}" for low, high in pairwise(edges)]
            bins = pd.cut(scenes[column], edges, labels=labels, include_lowest=True)
            title = f"Random {view} views by {column}"
            sections.append(_table(title, scenes.assign(**{column: bins}), [column], _limits))
    sections += [
        _table("95 % intervals, all scenes", ours, ["scenes"], _intervals),
        _table("95 % intervals, marked ok", ours[ours["status"] == "ok"], ["scenes"], _intervals),
        _table("Self-diagnosis", ours, ["scenes"], _diagnosis),
    ]
    return "\n".join(section for section in sections if section)


def _target(rows: pd.DataFrame) -> Cells:
    least_f1, *largest = TARGETS[rows["scene"].iloc[0]]
    met = rows["f1"] >= least_f1
    cells: Cells = {"least F1 (target)": f"{rows['f1'].min():.3f} ({least_f1:.2f})"}
    for name, limit in zip(QUANTITIES, largest, strict=True):
        error = rows[f"{name}_error"].abs().fillna(math.inf)
        met &= error.round(9) <= limit
        cells[f"{name}: worst (target), %"] = f"{100 * error.max():.1f} ({100 * limit:g})"
    return cells | {"clips that meet all": _rate(met)}


def _accuracy(rows: pd.DataFrame) -> Cells:
    cells: Cells = {
        "clips": len(rows),
        "mean F1 (least)": f"{rows['f1'].mean():.3f} ({rows['f1'].min():.2f})",
    }
    for name in QUANTITIES:
        error = rows[f"{name}_error"].dropna()
        cells[f"{name}: bias (worst), %"] = (
            f"{100 * error.mean():+.1f} ({100 * error.abs().max():.1f})" if len(error) else ""
        )
    unmeasured = np.isinf(rows["worst"]).sum()
    return cells | {"unmeasured": unmeasured, "unreliable": (rows["status"] == "unreliable").sum()}


def _limits(rows: pd.DataFrame) -> Cells:
    cells: Cells = {"clips": rows["seed"].nunique()}
    for method, own in rows.groupby("method"):
        cells[f"{method}: median F1"] = f"{own['f1'].median():.2f}"
        cells[f"{method}: all within {100 * RIGHT:g} %"] = _rate(own["worst"] <= RIGHT)
    ours = rows[rows["method"] == "boilscope"]
    return cells | {"unreliable": _rate(ours["status"] == "unreliable")}


def _intervals(rows: pd.DataFrame) -> Cells:
    cells: Cells = {}
    for name in QUANTITIES:
        # A side view has no site density. Any other interval that is missing has not held.
        due = rows[rows["view"] == "top"] if name == "sites" else rows
        width, title = due[f"{name}_width"].dropna(), name.replace("sites", "density")
        cells[f"{title}: holds"] = _rate(due[f"{name}_held"] == 1)
        cells[f"{title}: median width, %"] = f"{100 * width.median():.1f}" if len(width) else ""
    held = (rows[[f"{name}_held" for name in QUANTITIES]] == 1).sum(axis=1)
    return cells | {"all hold": _rate(held == 2 + (rows["view"] == "top"))}


def _diagnosis(rows: pd.DataFrame) -> Cells:
    marked, worst = rows["status"] == "unreliable", rows["worst"]
    return {
        f"marked, of those off by more than {100 * WRONG:g} %": _rate(marked[worst > WRONG]),
        "marked, of those between": _rate(marked[(worst > RIGHT) & (worst <= WRONG)]),
        f"marked, of those within {100 * RIGHT:g} %": _rate(marked[worst <= RIGHT]),
        "no_boiling": (rows["status"] == "no_boiling").sum(),
        "failed": (rows["status"] == "failed").sum(),
    }


def _rate(hits: pd.Series) -> str:
    return f"{100 * hits.mean():.0f} % ({hits.sum()}/{len(hits)})" if len(hits) else ""


def _table(
    title: str, rows: pd.DataFrame, by: list[str], cells: Callable[[pd.DataFrame], Cells]
) -> str:
    body = [
        dict(zip(by, key, strict=True)) | cells(group)
        for key, group in rows.groupby(by, observed=True)
    ]
    if not body:
        return ""
    lines = [body[0].keys(), ["---"] * len(body[0]), *(row.values() for row in body)]
    return f"### {title}\n\n" + "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)
