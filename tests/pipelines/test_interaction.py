"""Growth laws, pairs, cavities and return maps, on events made by hand and on a rendering."""

import numpy as np
import pandas as pd
import pytest

from boilscope.calibration import Settings
from boilscope.pipelines.analysis.measure import find_events
from boilscope.pipelines.statistics.interaction import measure_interaction, return_map
from boilscope.pipelines.statistics.tables import tabulate
from boilscope.vision.events import Events
from boilscope.vision.render import Scene, render

WALL = ((0.0, 90.0), (399.0, 90.0))
FRAMES = 200


def bubble(track, x, birth, frames, exponent=0.5):
    """Seen from its third frame on; 20 px across at an age of 15 frames, when it is free."""
    age = np.arange(2, frames) + 0.3
    diameter = 20 * (np.minimum(age, 15) / 15) ** exponent
    place = {"x_px": x, "y_px": 90 - diameter / 2, "diameter_px": diameter}
    state = {"attached": age < 15, "cut": False}
    return pd.DataFrame({"frame": birth + np.arange(2, frames), "track": track, **place, **state})


def boiling(columns, exponent=0.5, swallowed=(), merges=()):
    """Each site lets go of ten bubbles; bubble k of site s has the track 100 s + k."""
    lives = [(100 * s + k, s, x, 20 * k) for k in range(10) for s, x in enumerate(columns)]
    bubbles = [bubble(track, x, birth, 20, exponent) for track, _, x, birth in lives]
    departures = pd.DataFrame(lives, columns=["track", "site", "x_px", "birth_frame"])
    departures["frame"] = departures["birth_frame"] + 15
    return Events(
        bubbles=pd.concat([*bubbles, *swallowed], ignore_index=True),
        departures=departures.assign(y_px=80, diameter_px=20.0, volume_px3=4189, coalesced=False),
        sites=pd.DataFrame({"site": range(len(columns)), "x_px": columns, "y_px": 90.0}),
        coverage=np.zeros(FRAMES),
        background=np.zeros((100, 400), np.float32),
        wall=WALL,
        merges=pd.DataFrame(list(merges), columns=["frame", "track", "into"], dtype=int),
    )


def measure(events, **settings):
    settings = Settings(scale="50um", **settings)
    frames = np.arange(len(events.coverage))
    tables = tabulate(events, settings, frame_numbers=frames, times_s=frames / 1000)
    return measure_interaction(tables, events, settings)


@pytest.mark.parametrize("exponent", [0.3, 0.5, 1.0])
def test_the_growth_exponent_needs_no_sight_of_the_birth(exponent):
    events = boiling([50, 150], exponent)
    events.bubbles["diameter_px"] += np.random.default_rng(0).normal(0, 0.03, len(events.bubbles))
    found = measure(events)
    assert found.sites["growth_exponent"].tolist() == pytest.approx([exponent] * 2, rel=0.04)
    assert found.summary["growth_exponent"] == pytest.approx(exponent, rel=0.04)


def test_bubbles_that_are_not_seen_to_grow_have_no_exponent():
    assert measure(boiling([50], exponent=0)).sites["growth_exponent"].isna().all()


def test_pairs_are_those_within_four_diameters_and_each_nearest_neighbour():
    pairs = measure(boiling([20, 50, 90, 300])).pairs
    assert pairs[["site_a", "site_b"]].to_numpy().tolist() == [[0, 1], [0, 2], [1, 2], [2, 3]]
    assert pairs["spacing_over_diameter"].tolist() == pytest.approx([1.5, 3.5, 2, 10.5])
    assert pairs["spacing_m"][0] == pytest.approx(1.5e-3)


def test_coalescence_counts_both_bubbles_and_only_merges_at_the_wall():
    swallowed = [bubble(900, 68, 0, 8), bubble(901, 50, 30, 8)]
    sideways, vertical, in_flight = (8, 900, 0), (38, 901, 1), (80, 3, 103)
    events = boiling([50, 68], swallowed=swallowed, merges=[sideways, vertical, in_flight])
    found = measure(events)
    assert found.sites["sideways_coalesced_share"].tolist() == pytest.approx([1 / 11, 1 / 11])
    assert found.sites["vertical_coalesced_share"].tolist() == pytest.approx([2 / 11, 0])
    assert found.pairs["sideways_coalesced_share"].item() == pytest.approx(2 / 22)
    assert found.pairs["vertical_coalesced_share"].item() == pytest.approx(2 / 22)
    assert measure(events, view="top").pairs["sideways_coalesced_share"].isna().all()


@pytest.mark.parametrize(("next_px", "share"), [(3, 2 / 11), (13, 0)], ids=["gone", "hidden"])
def test_a_newborn_that_vanishes_under_its_leader_has_merged_if_the_site_starts_anew(
    next_px, share
):
    glimpse = {"frame": 18, "track": 900, "x_px": 50, "y_px": 88, "diameter_px": 11}
    events = boiling([50], swallowed=[pd.DataFrame([glimpse]).assign(attached=True, cut=False)])
    events.bubbles.loc[events.bubbles["frame"] == 22, "diameter_px"] = next_px
    assert measure(events).sites["vertical_coalesced_share"].item() == pytest.approx(share)


@pytest.mark.parametrize("row", [None, 70], ids=["columns", "points behind the wall's line"])
def test_cavities_are_active_idle_or_unseen_and_other_sites_are_unplanned(row):
    cavities = [x if row is None else [x, row] for x in (153, 100, 58, 49, 380, 700)]
    found = measure(boiling([50, 150, 250]), cavities=cavities, roi=(0, 0, 300, 100))
    assert found.cavities["active"].tolist() == [True, False, False, True, pd.NA, pd.NA]
    assert found.cavities["departures"].tolist() == [10, 0, 0, 10, pd.NA, pd.NA]
    assert found.cavities["offset_px"].dropna().tolist() == pytest.approx([3, 1])
    assert found.sites["cavity"].tolist() == [3, 0, pd.NA]
    assert found.sites["unplanned"].tolist() == [False, False, True]
    assert (found.summary["active_cavities"], found.summary["unplanned_sites"]) == (2, 1)


def test_a_still_pool_has_idle_cavities_and_no_pairs():
    events = boiling([50])
    for table in ("bubbles", "departures", "sites"):
        setattr(events, table, getattr(events, table)[:0])
    found = measure(events, cavities=[[50, 90]])
    assert found.pairs.empty
    assert found.cavities["active"].tolist() == [False]
    assert np.isnan(found.summary["locked_pairs"])


def test_the_return_map_joins_only_successive_periods_of_one_site():
    periods = [np.nan, np.nan, 2, 7, 3, 8, np.nan, 9, 5]
    table = pd.DataFrame({"site": [0, 1] * 4 + [0], "time_s": range(9), "period_s": periods})
    assert return_map(table).to_numpy().tolist() == [[0, 2, 3], [1, 7, 8], [1, 8, 9]]


def test_a_rendered_scene_shows_its_locked_pair_and_its_growth_law():
    scene = Scene(
        width_px=144,
        height_px=80,
        frames=700,
        diameter_px=18,
        cycle_frames=20,
        site_positions_px=(20, 55, 90, 125),
        locked_sites=((1, 2),),
        growth_exponent=0.7,
    )
    found = measure(find_events(list(render(scene)), Settings()))
    assert len(found.pairs) >= 3
    assert found.pairs[found.pairs["locked"]][["site_a", "site_b"]].to_numpy().tolist() == [[1, 2]]
    assert found.summary["growth_exponent"] == pytest.approx(0.7, abs=0.05)
