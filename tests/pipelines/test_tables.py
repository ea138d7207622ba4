"""From events to tables, on departures written out by hand."""

import numpy as np
import pandas as pd
import pytest

from boilscope.calibration import Settings
from boilscope.pipelines.statistics.intervals import cycle_margin, site_margin, spread_of
from boilscope.pipelines.statistics.tables import tabulate
from boilscope.vision.events import Events

FPS, SCALE = 1000, 1e-5


def tables(
    frames_by_site,
    *,
    numbers=None,
    diameter=20.0,
    doubts=(),
    doubted=(),
    area_px2=None,
    others=None,
    complete=False,
    **settings,
):
    """``others`` are further outlines, of bubbles that do not depart."""
    rows = sorted((frame, site) for site, frames in enumerate(frames_by_site) for frame in frames)
    frame, site = np.array(rows, int).reshape(-1, 2).T
    departures = pd.DataFrame({"frame": frame, "site": site, "track": np.arange(len(rows))}).assign(
        x_px=50.0 * site, y_px=70.0, diameter_px=diameter, volume_px3=4000.0
    )
    numbers = np.arange(200) if numbers is None else numbers
    events = Events(
        bubbles=pd.concat([departures, others]).assign(attached=False, cut=False),
        departures=departures.assign(birth_frame=frame - 6.0, coalesced=False),
        sites=departures.groupby("site", as_index=False)[["x_px", "y_px"]].first(),
        coverage=np.zeros(len(numbers)),
        background=np.zeros((100, 200)),
        doubts=list(doubts),
        doubted=list(doubted),
        wall=None if area_px2 else ((0, 80), (199, 80)),
        region_area_px2=area_px2,
    )
    settings = Settings(scale=SCALE, view="top" if area_px2 else "side", **settings)
    return tabulate(
        events, settings, frame_numbers=numbers, times_s=numbers / FPS, complete=complete
    )


def test_the_frequency_is_the_mean_over_active_sites():
    result = tables([range(10, 200, 10), range(10, 200, 40), [50]])
    assert result.sites["active"].tolist() == [True, True, False]
    assert result.sites["frequency_hz"].tolist() == pytest.approx([100, 25, np.nan], nan_ok=True)
    assert result.summary["departure_frequency_hz"] == pytest.approx(62.5)
    assert result.summary["departures"] == len(result.departures) == 25
    assert result.summary["departure_rate_hz"] == pytest.approx(125)
    assert result.summary["status"] == "ok"


def test_growth_and_waiting_make_up_the_period():
    departures = tables([[10, 20, 35]]).departures
    assert departures["growth_time_s"].tolist() == pytest.approx([0.006] * 3)
    assert departures["waiting_time_s"].tolist() == pytest.approx([np.nan, 4e-3, 9e-3], nan_ok=True)


def test_a_side_view_has_a_density_only_with_the_heaters_area():
    sites = [[10, 20, 30], [15, 25, 35]]
    without = tables(sites).summary
    assert np.isnan(without["site_density_per_m2"])
    assert "--heater-area" in without["note"]
    assert without["sites_per_m"] == pytest.approx(1000)
    assert tables(sites, heater_area="1 cm2").summary["site_density_per_m2"] == pytest.approx(2e4)


def test_the_scale_enters_the_diameter_once_and_the_density_twice():
    sites = [range(10, 200, 10)] * 100
    summary = tables(sites, area_px2=1e6, scale_uncertainty="3%").summary
    assert summary["site_density_per_m2"] == pytest.approx(1e6)
    assert summary["departure_diameter_m_high"] == pytest.approx(1.03 * 20 * SCALE)
    assert summary["site_density_per_m2_high"] == pytest.approx(1.06e6, rel=1e-3)


def test_a_period_across_lost_frames_is_left_out():
    numbers = np.r_[0:50, 80:230]
    result = tables([range(5, 200, 10)], numbers=numbers)
    assert result.departures["frame"].tolist()[4:6] == [45, 85]
    assert result.summary["departure_frequency_hz"] == pytest.approx(100)


def test_nothing_is_timed_across_lost_frames():
    departures = tables([[20, 30, 40, 50, 53, 63]], numbers=np.r_[0:50, 80:230]).departures
    assert departures["frame"].tolist() == [20, 30, 40, 83, 93]
    assert departures["growth_time_s"].isna().tolist() == [False, False, False, True, False]


@pytest.mark.parametrize(
    "keys, status, words",
    [
        ({"frames_by_site": []}, "no_boiling", "No bubbles"),
        ({"frames_by_site": [], "numbers": np.arange(2)}, "unreliable", "Too few frames"),
        ({"frames_by_site": [[10, 20]]}, "unreliable", "Too few departures"),
        ({"frames_by_site": [range(3, 99, 3)]}, "unreliable", "frames a cycle"),
        ({"frames_by_site": [[10, 20, 30]], "diameter": 5.0}, "unreliable", "pixels a bubble"),
        ({"frames_by_site": [[10, 20, 30]], "diameter": np.nan}, "unreliable", "cut"),
        ({"frames_by_site": [[10, 20, 30]], "doubts": ["Crowded."]}, "unreliable", "Crowded."),
    ],
)
def test_status(keys, status, words):
    summary = tables(**keys).summary
    assert summary["status"] == status
    assert words in summary["note"]


def test_what_was_not_measured_is_empty_and_not_zero():
    summary = tables([], heater_area="1 cm2").summary
    for name in ("departure_diameter_m", "departure_frequency_hz", "site_density_per_m2"):
        assert np.isnan([summary[name], summary[f"{name}_low"], summary[f"{name}_high"]]).all()


@pytest.mark.parametrize("sites, cycles", [(2, 10), (3, 10), (5, 10), (1, 2), (1, 3), (1, 5)])
def test_intervals_hold_the_mean_of_the_population(sites, cycles):
    random, held = np.random.default_rng(1), []
    weights = np.full(sites, 1 / sites)
    for _ in range(1500):
        means = random.gamma(25, 1 / 25, sites) if sites > 1 else [1.0]
        values = np.array([mean * random.gamma(100, 1 / 100, cycles) for mean in means])
        margins = site_margin(values.mean(axis=1), weights), cycle_margin(list(values), weights)
        below, above = spread_of(values.mean(), *margins)
        held.append(-below <= 1 - values.mean() <= above)
    assert 0.93 <= np.mean(held) < 0.98


def test_three_sites_give_students_interval():
    summary = tables([range(10, 200, period) for period in (19, 20, 21)]).summary
    hz = 1000 / np.array([19, 20, 21])
    width = summary["departure_frequency_hz_high"] - summary["departure_frequency_hz_low"]
    assert width == pytest.approx(2 * 4.303 * hz.std(ddof=1) / np.sqrt(3), rel=0.01)
    assert "alone" not in summary["note"]


def test_the_interval_of_one_site_is_said_to_be_its_own_and_a_stray_does_not_widen_it():
    summary = tables([range(10, 200, 10), [195]], diameter=np.r_[[20.0] * 19, 12.0]).summary
    assert "that site alone" in summary["note"]
    assert summary["status"] == "ok"
    assert summary["departure_diameter_m_high"] < 1.05 * summary["departure_diameter_m"]


def test_each_quantity_has_its_own_status_and_the_note_gives_only_root_causes():
    doubts, doubted = ["Too crowded.", "Tracks break."], ["frequency site_density", "frequency"]
    summary = tables([range(10, 200, 10)] * 2, doubts=doubts, doubted=doubted, area_px2=2e4).summary
    assert summary["status"] == summary["frequency_status"] == "unreliable"
    assert (summary["diameter_status"], summary["site_density_status"]) == ("ok", "unreliable")
    assert summary["note"] == "Too crowded. The diameter can still be used."


def screen(frames):
    """A large bubble in front of site 0."""
    return pd.DataFrame({"frame": frames, "track": 9999, "x_px": 5, "y_px": 65, "diameter_px": 60})


def test_a_cycle_behind_another_bubble_is_left_out_unless_the_user_counted_them_all():
    left, others = [[10, 20, 30, 70, 80, 90]], screen(np.arange(34, 64))
    summary = tables(left, others=others).summary
    assert summary["departure_frequency_hz"] == pytest.approx(100)
    assert summary["whole_cycle_share"] == 0.8
    assert summary["status"] == "ok"
    assert "80% of the cycles" in summary["note"]
    counted = tables(left, others=others, complete=True).summary
    assert counted["departure_frequency_hz"] == pytest.approx(62.5)


def test_whole_cycles_are_the_short_ones_and_are_weighted_for_it():
    random = np.random.default_rng(0)
    true = np.cumsum(random.choice([20, 60], 1500))
    hidden = np.unique(random.integers(true[-1], size=700)[:, None] + np.arange(12))
    hidden = hidden[hidden < true[-1]]
    seen = true[~np.isin(true, hidden)]
    result = tables([seen], numbers=np.arange(true[-1] + 1), others=screen(hidden))
    assert 1 / result.departures["period_s"].mean() > 1.08 * 25
    assert result.summary["departure_frequency_hz"] == pytest.approx(25, rel=0.03)


def test_sites_that_are_mostly_hidden_are_called_too_crowded():
    others = screen(np.r_[33:58, 63:88, 93:118, 123:148])
    summary = tables([[10, 20, 30, 60, 90, 120, 150]], others=others).summary
    assert summary["note"].startswith("Too crowded")
    assert (summary["diameter_status"], summary["frequency_status"]) == ("ok", "unreliable")
