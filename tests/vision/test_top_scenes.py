"""Top views of a few rings that a reader can picture, drawn here without the renderer."""

import pickle
from typing import NamedTuple

import cv2
import numpy as np
import pandas as pd
import pytest

from boilscope.calibration import InputError, Settings
from boilscope.calibration.region import Region
from boilscope.pipelines.analysis.measure import find_events
from boilscope.vision.link import candidates
from boilscope.vision.link.tracks import Tracks
from boilscope.vision.segment.circles import rings
from boilscope.vision.segment.circles.finder import RimFinder
from boilscope.vision.stretches import Stretch
from boilscope.vision.tasks import AT_ONCE, Tasks

SHAPE, FRAMES = (64, 112), 90
ROWS, COLUMNS = np.indices(SHAPE)
CHIP = 110 + cv2.GaussianBlur(np.random.default_rng(0).normal(0, 15, SHAPE), (0, 0), 1)
FINS = CHIP + 50 * (ROWS // 4 % 2) * (COLUMNS // 4 % 2)


def find_top_events(clip, tasks=AT_ONCE, **settings):
    return find_events(clip, Settings(view="top", **settings), tasks)


class Site(NamedTuple):
    """Bubbles grow for `growth` frames and are free from frames `first`, `first + period`, ..."""

    x: float = 24
    y: float = 32
    first: int = 14
    period: int = 20
    growth: int = 15
    radius: float = 8
    step: tuple[float, float] = (2, 0)
    fate: str = "slides"

    @property
    def departures(self):
        return list(range(self.first, FRAMES, self.period))

    def bubbles(self, frame):
        """Each one's number, centre, radius and contrast."""
        for number in range(-3, max(frame, FRAMES) // self.period + 2):
            free = frame - (self.first + number * self.period - 0.5)
            size = np.sqrt(np.clip(1 + free / self.growth, 0, 1))
            if self.fate == "collapses":
                size *= np.clip(1 - free / 4, 0, 1)
            contrast = np.clip(1 - free / 4, 0, 1) if self.fate == "fades" else 1
            x, y = np.multiply(self.step, max(free, 0) * (self.fate == "slides"))
            if size > 0 and not (self.fate == "merges" and free > 0):
                yield number + 4, self.x + x, self.y + y, size * self.radius, contrast


def film(*sites, rim=-45, rim_px=2.0, chip=CHIP, frames=FRAMES):
    random = np.random.default_rng(1)
    clip = np.empty((frames, *SHAPE), np.uint8)
    for frame in range(frames):
        picture = chip.copy()
        for _, x, y, radius, contrast in (each for site in sites for each in site.bubbles(frame)):
            depth = radius - np.hypot(COLUMNS - x, ROWS - y)
            ring = np.clip(depth + 0.5, 0, 1) - np.clip(depth - rim_px + 0.5, 0, 1)
            glint = np.exp(-((COLUMNS - x - 0.3 * radius) ** 2 + (ROWS - y) ** 2) / 3)
            picture += contrast * (rim * ring + 50 * glint * radius / 8)
        picture = cv2.GaussianBlur(picture, (0, 0), 0.6) + random.normal(0, 2, SHAPE)
        clip[frame] = picture.clip(0, 255)
    return clip


def assert_finds(events, *sites):
    assert events.doubts == []
    assert len(events.sites) == len(sites)
    for number, site in enumerate(sites):
        found = events.departures[events.departures["site"] == number]
        assert events.sites.loc[number, ["x_px", "y_px"]].tolist() == pytest.approx(site[:2], abs=1)
        assert found["frame"].tolist() == pytest.approx(site.departures, abs=1)
        assert found["diameter_px"].mean() == pytest.approx(2 * site.radius, rel=0.04)


PAIR = Site(y=18), Site(x=60, y=46, first=9, period=25, radius=9)


@pytest.fixture(scope="module")
def pair():
    clip = film(*PAIR)
    return clip, find_top_events(clip)


def test_two_sites_give_their_departures_births_and_speed(pair):
    _, events = pair
    assert_finds(events, *PAIR)
    growth = events.departures["frame"] - events.departures["birth_frame"]
    assert growth.dropna().tolist() == pytest.approx([15] * growth.count(), abs=1)
    assert growth.isna().tolist()[:3] == [True, True, False]  # two were born before the clip
    assert events.departures["sliding_speed_px"].mean() == pytest.approx(2, rel=0.03)
    assert events.region_area_px2 == 64 * 112


def test_a_bubble_keeps_its_track_and_is_attached_until_it_departs(pair):
    _, events = pair
    for departure in events.departures.itertuples():
        path = events.bubbles[events.bubbles["track"] == departure.track].set_index("frame")
        assert path.index.is_unique
        assert path["attached"].tolist() == (path.index < departure.frame).tolist()
        assert path.loc[departure.frame, "x_px"] == pytest.approx(departure.x_px)


def test_coverage_is_the_share_under_bubbles(pair):
    _, events = pair
    discs = [np.hypot(COLUMNS - x, ROWS - y) < r for s in PAIR for _, x, y, r, _ in s.bubbles(50)]
    assert events.coverage[50] == pytest.approx(np.any(discs, axis=0).mean(), rel=0.1)


def test_any_chunking_gives_the_same_events(pair):
    class InSevens(Tasks):
        def chunks(self, step, frames, stretch, *args):
            args, count = pickle.loads(pickle.dumps(args)), stretch.stop
            return [step(frames, i, min(i + 7, count), *args) for i in range(0, count, 7)]

    clip, whole = pair
    chunked = find_top_events(clip, InSevens())
    for name in ("bubbles", "departures", "sites"):
        pd.testing.assert_frame_equal(
            getattr(chunked, name), getattr(whole, name), check_exact=True
        )
    assert chunked.coverage.tolist() == whole.coverage.tolist()


@pytest.mark.parametrize(
    "look",
    [{"rim": 45}, {"rim_px": 20}, {"rim_px": 1.2, "rim": -60}, {"chip": FINS}],
    ids=["bright rim", "filled disc", "thin rim", "pin fins"],
)
def test_other_looks(look):
    assert_finds(find_top_events(film(Site(), **look)), Site())


@pytest.mark.parametrize(
    "site",
    [
        Site(fate="fades"),
        Site(x=90, y=48, step=(-11, -5)),
        Site(growth=20),
        Site(first=4, period=6, growth=4, step=(9, 0)),
    ],
    ids=["lifts out of focus", "jumps up and left", "never bare", "six frames a cycle"],
)
def test_other_ways_to_leave(site):
    assert_finds(find_top_events(film(site)), site)


def test_a_slow_bubble_does_not_run_on_into_the_next():
    site = Site(first=100, period=130, growth=130, radius=11, step=(0.25, 0))
    frames = find_top_events(film(site, frames=440)).departures["frame"]
    assert frames.tolist() == pytest.approx([100, 230, 360], abs=6)


def test_blank_frames_change_no_departure(pair):
    clip = pair[0].copy()
    clip[0], clip[-1] = 0, 255
    assert_finds(find_top_events(clip), *PAIR)


def test_neighbours_that_merge_depart_once():
    host, guest = Site(radius=9, fate="merges"), Site(x=40, radius=7.5, fate="merges")
    both = Site(x=30, radius=np.cbrt(9**3 + 7.5**3), growth=0.1, step=(0, 3))
    events = find_top_events(film(host, guest, both))
    assert events.departures["frame"].tolist() == host.departures
    assert events.departures["coalesced"].all()
    assert events.departures["diameter_px"].mean() == pytest.approx(2 * both.radius, rel=0.04)
    assert events.merges["into"].tolist() == events.departures["track"].tolist()


def test_a_clip_shorter_than_a_bubble_is_doubted():
    events = find_top_events(film(Site(first=60, period=80, growth=70), frames=50))
    assert any("longer" in doubt for doubt in events.doubts)


def test_a_train_over_a_site_is_neither_born_nor_departs_there():
    sites = Site(step=(1.5, 0)), Site(x=64, first=8, period=23, radius=7, step=(1.5, 0))
    assert_finds(find_top_events(film(*sites)), *sites)


def test_a_bare_chip_has_no_bubbles_and_no_doubts():
    events = find_top_events(film())
    assert events.bubbles.empty
    assert events.doubts == []


@pytest.mark.parametrize(
    "site, reason", [(Site(x=-20), "from upstream"), (Site(fate="collapses"), "collapse")]
)
def test_bubbles_that_do_not_depart_are_not_taken_for_no_boiling(site, reason):
    events = find_top_events(film(site))
    assert events.departures.empty
    assert events.sites.empty
    assert reason in events.doubts[0]


@pytest.mark.parametrize("clip", [np.zeros((9, 32, 32), np.uint16), film(Site(), frames=1)])
def test_blank_and_single_frames_have_no_departures(clip):
    events = find_top_events(clip)
    assert events.departures.empty
    assert len(events.coverage) == len(clip)


def test_a_region_counts_only_its_own_sites_in_whole_frame_pixels(pair):
    region = Region.parse("circle 60,46,15")
    events = find_top_events(pair[0], roi=(10, 4, 100, 60), region=region)
    assert_finds(events, PAIR[1])
    assert events.region_area_px2 == pytest.approx(region.area_px, rel=0.02)


def test_a_region_or_roi_outside_the_picture_is_refused(pair):
    with pytest.raises(InputError, match="--region"):
        find_top_events(pair[0], region=Region.parse("circle 300,46,15"))
    with pytest.raises(InputError, match="--roi"):
        find_top_events(pair[0], roi=(110, 0, 50, 50))


def test_a_bubble_cut_by_the_edge_counts_but_has_no_diameter():
    site = Site(y=5)
    departures = find_top_events(film(site)).departures
    assert departures["frame"].tolist() == pytest.approx(site.departures, abs=1)
    assert departures["diameter_px"].isna().all()


def test_label_images():
    labels = np.zeros((FRAMES, *SHAPE), np.uint16)
    for frame, picture in enumerate(labels):
        for number, x, y, radius, _ in Site().bubbles(frame):
            picture[np.hypot(COLUMNS - x, ROWS - y) < radius] = number
    events = find_top_events(labels, masks=True)
    assert_finds(events, Site())
    assert events.coverage.tolist() == (labels > 0).mean(axis=(1, 2)).tolist()


def test_sixteen_bits_flicker_and_a_given_background(pair, tmp_path):
    cv2.imwrite(str(tmp_path / "bare.png"), (200 * CHIP).astype(np.uint16))
    lamp = 200 * (1 + 0.05 * np.sin(np.arange(FRAMES)))[:, None, None]
    events = find_top_events((pair[0] * lamp).astype(np.uint16), background=tmp_path / "bare.png")
    assert_finds(events, *PAIR)


def test_a_time_stamp_is_not_a_bubble():
    clip = film(Site())
    for frame, picture in enumerate(clip):
        picture[:11, :70] = 0
        cv2.putText(picture, f"t {frame * 86:06d}", (2, 9), 0, 0.35, 255)
    events = find_top_events(clip)
    assert_finds(events, Site())
    assert events.bubbles["y_px"].min() > 20


def test_merged_vapour_is_doubted():
    random = np.random.default_rng(2)
    blobs = [cv2.GaussianBlur(random.normal(size=SHAPE), (0, 0), 6, sigmaY=2) for _ in range(40)]
    clip = CHIP - 60 * (np.array(blobs) > 0.02) + random.normal(0, 2, (40, *SHAPE))
    assert find_top_events(clip.astype(np.uint8)).doubts


def test_too_few_frames_a_cycle_are_doubted():
    events = find_top_events(film(Site(first=2, period=3, growth=2, step=(22, 0))))
    assert any("fast" in doubt for doubt in events.doubts)


def test_one_late_bubble_that_the_survey_misses_is_found():
    site = Site(first=14, period=1000, growth=5, step=(12, 0))
    clip = film(site)
    bare = film()
    frames = [*bare] * 13 + [*clip]
    departures = find_top_events(frames).departures
    assert departures["frame"].tolist() == [13 * FRAMES + 14]


def test_a_bubble_that_has_only_just_set_off_when_the_clip_ends_has_departed():
    site = Site(step=(0.6, 0))
    events = find_top_events(film(site, frames=site.departures[2] + 5), segmenter="contrast")
    assert events.departures["frame"].tolist() == pytest.approx(site.departures[:3], abs=1)


def test_a_bubble_that_dims_but_stays_to_the_end_has_not_departed():
    class Staying(Site):
        def bubbles(self, frame):
            size, dimmed = np.sqrt(np.clip((frame - 30) / 40, 0, 1)), max(frame - FRAMES + 14, 0)
            yield from [(1, self.x, self.y, size * self.radius, 1 - dimmed / 30)] * int(size > 0)

    sliding = Site(y=18)
    assert_finds(find_top_events(film(sliding, Staying(x=60, y=46)), segmenter="contrast"), sliding)


@pytest.mark.parametrize("stretches", [1, 100])
def test_a_long_and_regular_recording_has_no_more_candidate_sites_than_a_short_one(
    monkeypatch, stretches
):
    monkeypatch.setattr(candidates, "_MOST_ROWS", 1001)
    frame = np.arange(10_000 // stretches)
    age = frame % 100  # each bubble stands for a third of the time, and then slides off
    circles = np.column_stack([20 + 2.0 * (age - 33).clip(0), 20 + 0 * age, 8 + 0 * age])
    tracks = Tracks(frame, circles.astype(np.float32), frame // 100, len(frame))
    monkeypatch.setattr(candidates, "_PROMINENCE", 0.015)
    parts = [Stretch(start, start + len(frame), 10_000) for start in range(0, 10_000, len(frame))]
    hints = [candidates.gather_hints(tracks, 8, stretch=each) for each in parts]
    np.testing.assert_allclose(candidates._piles_of_centres(hints, 1), [[20, 20]], atol=0.5)


@pytest.mark.parametrize("binning", [1, 2])
def test_the_second_look_sees_the_same_in_the_squares_around_the_sites(monkeypatch, binning):
    picture, scene = np.random.default_rng(0).normal(100, 10, (2, 200, 260)).astype(np.float32)
    finder = RimFinder(scene, binning, max_radius=8)
    centres, lean = np.float32([[20.3, 30.6], [100, 70.5], [21, 40]]), np.float32([0.2, -0.1])
    squares = rings.RingProbe(finder, centres, lean, 1.0)
    assert squares._strip[1] is not None
    monkeypatch.setattr(rings, "_STRIP_SHARE", 0)
    whole = rings.RingProbe(finder, centres, lean, 1.0)(picture)
    assert np.abs(whole).max() > 20
    np.testing.assert_allclose(squares(picture), whole, atol=1)
