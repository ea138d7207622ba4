"""Judge from a bottom view alone whether its sites and cycles can be trusted."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from .bottom import site_radius_px

LEAST_CONVEXITY = 0.12  # a wall that is half dry gives 0.2 to 0.6, and an empty one 0
MOST_NEWBORN = 0.35  # of the patches: with more, one lasts less than three frames
LEAST_SPACING = 1.9  # site radii between neighbours: births at random places tile the wall closer
MOST_DRY = 0.45  # beyond this share, sites lie dry for whole cycles and rendered ones are missed
LEAST_YOUNG = 0.65  # of the cycles: where fewer births are seen, whole sites go unseen too
MOST_LONE = 0.4  # of the sites fired once: with more, the count grows with the length of the clip
FEWEST_PIXELS = 4.0  # across the usual lobe: smaller ones fall between the pixels when young
STILL_GOOD = "The dry share and the contact line can still be used."


def measure_checks(
    patches: pd.DataFrame,
    cycles: pd.DataFrame,
    sites: pd.DataFrame,
    dry_share: np.ndarray,
    size_px: float,
) -> dict[str, float]:
    """The figures behind the doubts. There are none for a wall that stays wet."""
    if not size_px:
        return {}
    checks = {"dry_share": dry_share.mean(), "lobe_px": size_px}
    if len(later := patches[patches["frame"] > 0]):
        checks["newborn_share"] = np.average(later["newborn"], weights=later["diameter_px"])
    if len(cycles):
        checks["young_share"] = cycles["seen_young"].mean()
        checks["lone_share"] = (cycles["site"].value_counts() == 1).mean()
    if len(sites) > 2:
        apart = KDTree(sites).query(sites, k=2)[0][:, 1]
        checks["site_spacing"] = np.median(apart) / site_radius_px(size_px)
    return {name: float(value) for name, value in checks.items()}


def find_doubts(checks: dict[str, float], *, sign_given: bool) -> list[str]:
    """The doubts, each with its remedy, the root cause first."""
    if "dry_share" not in checks:
        return []
    if checks.get("convexity", 1) < LEAST_CONVEXITY and not sign_given:
        return [
            "It is unclear whether dry wall is bright or dark, so every number may be wrong. "
            "Check with boilscope preview, and give --dry-patches bright or dark."
        ]
    crowded = checks["dry_share"] > MOST_DRY or checks.get("young_share", 1) < LEAST_YOUNG
    crowded |= checks.get("site_spacing", np.inf) < LEAST_SPACING
    doubts = {
        "Too few frames a cycle: most patches are seen only once, so the frames are too far apart "
        "or no sequence. Film faster.": checks.get("newborn_share", 0) > MOST_NEWBORN,
        f"Too crowded: {checks['dry_share']:.0%} of the wall is dry, and births are lost among "
        "the patches. Film a lower heat flux to time the sites.": crowded,
        f"Too few pixels a patch: about {checks['lobe_px']:.0f} across. Film with at least twice "
        "the magnification.": checks["lobe_px"] < FEWEST_PIXELS,
        "No dry patch was seen to be born and to leave. Check with boilscope preview, and analyse "
        "a longer recording.": "young_share" not in checks,
        f"Too few births to count the sites: {checks.get('lone_share', 0):.0%} of them fired only "
        "once. Analyse a longer recording.": checks.get("lone_share", 0) > MOST_LONE,
    }
    return [f"{note} {STILL_GOOD}" for note, applies in doubts.items() if applies][:1]
