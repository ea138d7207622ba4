import numpy as np
import pytest

from boilscope.calibration import InputError, Region, Settings
from boilscope.pipelines.analysis.measure import find_events


def measure(masks, **settings):
    return find_events(masks, Settings(**{"masks": True, "wall_row": 79.5, **settings}))


def test_one_bubble_grows_and_leaves(film, life):
    events = measure(film(lambda f: [life(f, 40, 4, 30)], 50))
    (departure,) = events.departures.itertuples()
    assert departure.frame == 30
    assert departure.diameter_px == pytest.approx(20, rel=0.02)
    assert departure.volume_px3 == pytest.approx(4 / 3 * np.pi * 1000, rel=0.05)
    assert (departure.x_px, departure.y_px) == pytest.approx((40, 67.5), abs=0.2)
    assert departure.birth_frame == pytest.approx(5, abs=1)
    assert not departure.coalesced
    assert events.sites[["x_px", "y_px"]].to_numpy().tolist() == [[40, 79.5]]
    assert events.bubbles["attached"].tolist() == (events.bubbles["frame"] < 30).tolist()


def test_a_newborn_does_not_take_the_place_of_the_one_that_left(film, life):
    clip = film(lambda f: [life(f, 40, 20 * n - 1, 20 * n + 20) for n in range(6)], 112)
    departures = measure(clip).departures
    assert departures["frame"].tolist() == pytest.approx([20, 40, 60, 80, 100], abs=1)
    assert departures["track"].is_unique
    assert departures["diameter_px"].tolist() == pytest.approx([20] * 5, rel=0.04)


def test_a_bubble_that_left_before_the_recording_is_not_counted(film, life):
    assert measure(film(lambda f: [life(f, 40, -30, 0)], 30)).departures.empty


def test_a_bubble_that_collapses_has_not_departed(film):
    def discs(frame):
        radius = 10 * np.sin(np.pi * frame / 40)
        return [(40, 79.5 - radius, radius)]

    events = measure(film(discs, 40))
    assert events.departures.empty
    assert events.tracks["outcome"].tolist() == ["collapsed"]
    assert "collapse on their sites" in events.doubts[0]


def test_a_blanket_of_vapour_is_not_said_to_be_free_of_boiling(film):
    events = measure(film(lambda f: [(48 + np.sin(f), 70, 36 + 3 * np.cos(f / 2))], 40))
    assert events.departures.empty
    assert "vapour fills much of the picture" in events.doubts[0]


def test_a_bubble_that_bounces_departs_once(film, life):
    def discs(frame):
        x, y, radius = life(frame, 40, -1, 40)
        return [(x, y - 2 * (frame in (24, 25)), radius)]

    assert measure(film(discs, 60)).departures["frame"].tolist() == [40]


def test_a_bubble_that_passes_over_a_site_is_no_departure(film, life):
    clip = film(lambda f: [life(f, 48, 0, 70, 7), (2 * f - 20, 60, 8)], 90)
    assert measure(clip).departures["frame"].tolist() == [70]


def test_touching_neighbours_are_split_and_their_hidden_arcs_completed(film, life):
    events = measure(film(lambda f: [life(f, 38, 0, 30), life(f, 55, 4, 36)], 60))
    assert events.departures["frame"].tolist() == pytest.approx([30, 36], abs=1)
    assert events.departures["diameter_px"].tolist() == pytest.approx([20, 20], rel=0.03)
    assert events.sites["x_px"].tolist() == pytest.approx([38, 55], abs=1)


def test_an_absorbed_bubble_is_a_merge_and_not_a_departure(film, life):
    def discs(frame):
        if frame < 25:
            return [life(frame, 40, 0, 40), life(frame, 54, 5, 25, radius=5)]
        return [life(frame, 41, 0, 40, radius=11)]

    events = measure(film(discs, 60))
    (departure,) = events.departures.itertuples()
    assert (departure.frame, departure.coalesced) == (40, True)
    assert events.merges[["frame", "into"]].to_numpy().tolist() == [[25, departure.track]]


def test_a_track_outlives_two_blank_frames(film, life):
    clip = film(lambda f: [life(f, 40, 0, 30)], 55)
    clip[[15, 36, 37]] = 0
    events = measure(clip)
    assert events.bubbles["track"].nunique() == 1
    assert events.departures["frame"].tolist() == [30]


def test_a_cut_bubble_departs_but_is_not_measured(film, life):
    (departure,) = measure(film(lambda f: [life(f, 6, 0, 30)], 50)).departures.itertuples()
    assert departure.frame == 30
    assert np.isnan([departure.diameter_px, departure.volume_px3]).all()


def test_sliding_along_the_wall_is_a_departure(film, life):
    def discs(frame):
        _, y, radius = life(min(frame, 19), 0, -1, 20, radius=8)
        return [(15 + 2 * max(frame - 19, 0), y, radius)]

    events = measure(film(discs, 50))
    assert events.departures["frame"].tolist() == pytest.approx([20], abs=1)
    assert events.sites["x_px"].tolist() == pytest.approx([15], abs=0.5)


def test_small_bubbles_that_outrun_their_own_size_keep_their_tracks(film, life):
    clip = film(lambda f: [life(f, 40, 12 * n, 12 * n + 10, 2.5, 11) for n in range(8)], 100)
    events = measure(clip)
    assert events.departures["frame"].tolist() == [12 * n + 10 for n in range(8)]
    assert events.bubbles["track"].nunique() == 8


def test_label_images_keep_their_division(film, life):
    def discs(frame):
        return [life(frame, 42, 0, 30), life(frame, 51, 0, 30)]

    assert len(measure(film(discs, 50, labelled=True)).departures) == 2
    assert len(measure(film(discs, 50)).departures) == 1


@pytest.mark.parametrize(
    "convert", [lambda m: m > 0, lambda m: m / 255, lambda m: (m // 255).astype(np.int32)]
)
def test_masks_of_any_type(film, life, convert):
    clip = film(lambda f: [life(f, 40, 4, 30)], 50)
    assert measure(convert(clip)).departures.equals(measure(clip).departures)


def test_pictures_given_as_masks_are_refused():
    with pytest.raises(InputError, match="Leave out --masks"):
        measure(np.full((5, 96, 96), 200, np.uint8))


@pytest.mark.parametrize("turns", range(4))
def test_the_wall_is_found_on_any_side(film, life, turns):
    clip = film(lambda f: [life(f, 30, 30 * n, 30 * n + 27) for n in range(4)], 125)
    events = measure(np.rot90(clip, turns, axes=(1, 2)), wall_row=None)
    site = [(30, 79.5), (79.5, 65), (65, 15.5), (15.5, 30)][turns]
    assert events.sites[["x_px", "y_px"]].to_numpy() == pytest.approx(np.array([site]), abs=0.6)
    assert events.departures["frame"].tolist() == [27, 57, 87, 117]


@pytest.mark.parametrize("side, turns", [("bottom", 0), ("right", 1), ("top", 2), ("left", 3)])
def test_outlines_lie_on_the_turned_picture(side, turns):
    clip = np.zeros((3, 60, 60), np.uint8)
    clip[:, 20:36, 20:30] = clip[:, 28:36, 30:34] = 255
    clip = np.rot90(clip, turns, axes=(1, 2))
    (outline,) = measure(clip, wall_row=None, wall_side=side).outlines([0])
    rows, columns = np.nonzero(clip[0])
    assert outline.min(axis=0) == pytest.approx([columns.min(), rows.min()], abs=1)
    assert outline.max(axis=0) == pytest.approx([columns.max(), rows.max()], abs=1)


def test_positions_count_from_the_whole_frame_and_the_region_picks_sites(film, life):
    clip = film(lambda f: [life(f, 30, 0, 30), life(f, 70, 0, 34)], 55)
    for part in ({"roi": (50, 10, 46, 80)}, {"region": Region.parse("circle 70,80,15")}):
        events = measure(clip, **part)
        assert 50 <= events.wall[0][0] <= 56
        (departure,) = events.departures.itertuples()
        assert (departure.x_px, departure.y_px) == pytest.approx((70, 67.5), abs=0.2)
        assert departure.site == 0


def test_a_wall_row_given_a_little_too_low_changes_nothing(film, life):
    clip = film(lambda f: [life(f, 40, 30 * n, 30 * n + 27) for n in range(3)], 100)
    assert measure(clip, wall_row=84).departures.equals(measure(clip).departures)


@pytest.mark.parametrize("row", [4, 94])
def test_a_wall_in_the_wrong_place_is_doubted(film, life, row):
    events = measure(film(lambda f: [life(f, 40, 0, 30)], 45), wall_row=row)
    assert events.departures.empty
    assert "--wall-row 80" in events.doubts[0]


@pytest.mark.parametrize("frames", [1, 2, 5, 40])
@pytest.mark.parametrize("shape", [(4, 4), (12, 90), (64, 64)])
@pytest.mark.parametrize("level, noise", [(0, 0), (255, 0), (120, 6)])
def test_empty_footage_has_no_bubbles_and_no_doubts(frames, shape, level, noise):
    clip = np.random.default_rng(0).normal(level, noise, (frames, *shape)).astype(np.uint8)
    events = find_events(clip, Settings())
    assert events.departures.empty
    assert not events.doubts
    assert events.bubbles.empty or frames == 2  # two frames cannot tell noise from scene


def test_a_bubble_that_rests_on_its_follower_and_merges_with_it_goes_on_as_the_follower(film, life):
    def discs(frame):
        if frame >= 40:
            return [(40, 62 - 2 * (frame - 40), 13)]
        follower = life(frame, 40, 20, 40, radius=6)
        if follower is None:
            return [life(frame, 40, 0, 21, radius=12)]
        return [(40, 79.5 - 2 * follower[2] - 12, 12), follower]

    events = measure(film(discs, 60, labelled=True))
    last = events.departures.iloc[-1]
    assert last["frame"] == pytest.approx(40, abs=1)
    assert last["diameter_px"] == pytest.approx(26, rel=0.02)
    assert events.tracks["last_frame"].tolist() == [39, 59]


def test_a_bubble_that_breaks_in_two_as_it_leaves_departs_once(film, life):
    def discs(frame):
        if frame < 30:
            return [life(frame, 40, 0, 30, radius=12)]
        return [(40 + side * 8, 66 - 3 * (frame - 30), 7.5 + side / 2) for side in (-1, 1)]

    events = measure(film(discs, 50, labelled=True))
    assert len(events.departures) == 1
    assert sorted(events.tracks["outcome"]) == ["departed", "fragment"]


def test_a_bubble_that_hovers_just_above_the_wall_has_left_when_it_rose(film):
    def discs(frame):
        radius = 22 * min((frame + 1) / 20, 1) ** 0.5
        risen = min(max(frame - 19, 0), 3) + 3 * max(frame - 42, 0)
        return [(48, 79.5 - radius - risen, radius)]

    (frame,) = measure(film(discs, 55)).departures["frame"]
    assert frame < 25
