"""A recording that is followed in stretches gives what it gives when it is followed whole."""

from functools import cache
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

from boilscope.calibration import Settings
from boilscope.pipelines.analysis.measure import find_events
from boilscope.vision import find_outlines, stretches
from boilscope.vision.render import read_scene, render, score
from boilscope.vision.stretches import cut_stretches

SCENES = {
    "side": ("side-clean", {"width_px": 128, "height_px": 96, "diameter_px": 18}),
    "top": ("top-smooth", {"width_px": 128, "height_px": 96}),
}


@cache
def filmed(view, cycle=24):
    name, changes = SCENES[view]
    clip = render(read_scene(name).vary(**changes, sites=3, frames=300, cycle_frames=cycle))
    return list(clip), clip.truth


def events_of(frames, view):
    return find_events(frames, Settings(view=view, segmenter="contrast"))


@pytest.fixture
def shorten(monkeypatch):
    def to(frames, margin):
        monkeypatch.setattr(stretches, "STRETCH_FRAMES", frames)
        monkeypatch.setattr(stretches, "MARGIN_FRAMES", margin)

    return to


def assert_sound(events):
    bubbles, tracks = events.bubbles, events.tracks.set_index("track")
    assert not bubbles.duplicated(["frame", "track"]).any()
    assert set(events.departures["track"]) == set(tracks.index[tracks["outcome"] == "departed"])
    seen = bubbles.groupby("track")["frame"].agg(["min", "max"])
    assert (seen.to_numpy() == tracks.loc[seen.index, ["first_frame", "last_frame"]]).all(axis=None)


@pytest.mark.parametrize("frames", [0, 1, 3999, 4000, 10_000, 1_000_003])
def test_stretches_tile_a_recording_and_their_margins_stay_within_their_neighbours(frames):
    every = cut_stretches(frames)
    assert [each.start for each in every] + [frames] == [0] + [each.stop for each in every]
    assert (len(every) == 1) == (frames < 4000)
    for one, other in pairwise(every):
        assert one.stop < one.widened().stop <= one.widened(np.inf).stop <= other.stop
        assert one.start <= other.widened(np.inf).start


@pytest.mark.parametrize("length", [60, 75, 100])
def test_a_side_view_has_the_same_tracks_and_departures_wherever_the_seams_lie(shorten, length):
    frames, _ = filmed("side")
    whole = events_of(frames, "side")
    shorten(length, 30)
    cut = events_of(frames, "side")
    assert len(whole.departures) > 30
    for name in ("bubbles", "departures", "tracks", "merges"):
        pd.testing.assert_frame_equal(getattr(cut, name), getattr(whole, name), check_exact=True)
    pd.testing.assert_frame_equal(cut.sites, whole.sites)
    assert (cut.rays == whole.rays).all() and (cut.coverage == whole.coverage).all()
    assert cut.doubts == whole.doubts and cut.checks.keys() == whole.checks.keys()


@pytest.mark.parametrize("length", [60, 75, 100])
def test_a_top_views_departure_at_a_seam_is_neither_lost_nor_counted_twice(shorten, length):
    frames, truth = filmed("top")
    whole = events_of(frames, "top")
    shorten(length, 20)
    cut = events_of(frames, "top")
    assert_sound(cut)
    assert score(truth, cut.departures).f1 == 1 and len(cut.tracks) == len(whole.tracks)
    ours, theirs = (e.departures.sort_values(["site", "frame"]) for e in (cut, whole))
    assert ours["site"].tolist() == theirs["site"].tolist()
    for name, within in (("frame", 1), ("birth_frame", 2), ("diameter_px", 0.5)):
        np.testing.assert_allclose(ours[name], theirs[name], atol=within)
    pd.testing.assert_frame_equal(cut.sites, whole.sites, atol=0.2)


@pytest.mark.slow
@pytest.mark.parametrize("view", ["side", "top"])
@pytest.mark.parametrize("length", [40, 100])
def test_a_bubble_that_is_older_than_the_margin_keeps_its_track_and_its_birth(
    shorten, view, length
):
    frames, truth = filmed(view, 80)
    whole = events_of(frames, view).departures.sort_values(["site", "frame"])
    shorten(length, 16)
    cut = events_of(frames, view)
    assert_sound(cut)
    assert score(truth, cut.departures).f1 == 1
    births = cut.departures.sort_values(["site", "frame"])["birth_frame"].to_numpy()
    later = whole["birth_frame"].to_numpy() > 8
    # At worst it is dated to its first sighting, a tenth of a cycle late.
    np.testing.assert_allclose(births[later], whole["birth_frame"][later], atol=8)
    assert later.sum() >= 6


@pytest.mark.parametrize("view", ["side", "top"])
def test_stretches_in_which_nothing_boils_add_nothing(shorten, view):
    frames, _ = filmed(view)
    shorten(60, 20)
    bare = events_of(frames, view).background.astype(frames[0].dtype)
    events = events_of([bare] * 150 + frames + [bare] * 150, view)
    assert_sound(events)
    assert len(events.sites) == 3 and not events.doubts
    assert events.departures["frame"].between(150, 450).all() and len(events.departures) > 30
    assert "still_there" not in set(events.tracks["outcome"])
    still = events_of([bare] * 200, view)
    assert still.departures.empty and not still.doubts and len(still.coverage) == 200


def test_stretches_in_which_no_bubble_is_followed_from_the_wall_cast_doubt_on_the_rest(shorten):
    frames, truth = filmed("side")
    bare, wall = events_of(frames, "side").background, int(truth.sites["y_px"].min())
    veiled = np.array(frames)
    veiled[150:, wall - 20 :] = bare[wall - 20 :]
    whole = events_of(veiled, "side")
    shorten(60, 20)
    cut = events_of(veiled, "side")
    assert cut.departures["frame"].max() < 160 and "Too many tracks break" in " ".join(cut.doubts)
    shares = (each.checks["unexplained_share"] for each in (cut, whole))
    assert next(shares) == pytest.approx(next(shares), abs=0.1)


@pytest.mark.parametrize("view", ["side", "top"])
def test_the_outline_table_is_that_of_the_whole_recording(shorten, view):
    frames = np.array(filmed(view)[0][:120])
    whole = find_outlines(frames, view=view, segmenter="contrast")
    shorten(40, 20)
    cut = find_outlines(frames, view=view, segmenter="contrast")
    assert cut.attrs == whole.attrs and list(cut) == list(whole)
    first_look = (t[~t["second_look"]] if view == "top" else t for t in (cut, whole))
    ours, theirs = (t[["frame", "x_px", "y_px", "diameter_px"]].to_numpy() for t in first_look)
    assert (ours == theirs).all()
