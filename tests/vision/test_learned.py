"""The network on recordings: the static scene, and the choice between it and contrast."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from boilscope.vision.choice import Pass, _compare, analyse_best
from boilscope.vision.outlines import DIAMETER, X
from boilscope.vision.render import read_scene, render, score
from boilscope.vision.request import Request
from boilscope.vision.survey import survey_recording
from boilscope.vision.tasks import AT_ONCE

NETWORK = Request(view="top", segmenter="network")


def outlines(frames, index, request=NETWORK):
    survey = survey_recording(frames, np.arange(0, len(frames), 3), request)
    return survey.outline(survey.footage.prepare(frames[index])).shapes


def test_bubbles_are_found_among_pin_fins_without_a_given_background():
    clip = render(read_scene("top-pin-finned").vary(width_px=128, height_px=96, sites=3, frames=45))
    areas = np.bincount(clip.labels(20).ravel())[1:]
    true = np.count_nonzero(areas > np.pi / 4 * 12**2)
    assert true >= 3
    assert true <= len(outlines(list(clip), 20)) <= np.count_nonzero(areas)


def test_dust_is_dropped_and_a_bubble_that_never_moves_is_kept():
    y, x = np.indices((80, 160))

    def disc(across, down, size):
        return np.clip(size / 2 + 0.5 - np.hypot(x - across, y - down), 0, 1)

    def ring(across, down):
        return 1 - 0.9 * (disc(across, down, 28) - disc(across, down, 12))

    scene = 200 * ring(30, 25) * (1 - 0.3 * disc(70, 20, 11))
    rng = np.random.default_rng(0)
    frames = [
        (ndimage.gaussian_filter(scene * ring(20 + 8 * n, 60), 0.8) + rng.normal(0, 2, x.shape))
        .round()
        .astype(np.uint8)
        for n in range(16)
    ]
    found = outlines(frames, 12)
    found = found[np.argsort(found[:, X])]
    np.testing.assert_allclose(found[:, [X, DIAMETER]], [(30, 28), (116, 28)], atol=0.6)


def test_auto_takes_the_network_where_contrast_misses_a_site_and_doubts_nothing():
    """The rims are dark at four sites, and at the fifth they are faint."""
    sites = tuple((16 + 26 * n, 45) for n in range(5))
    changes = {"width_px": 136, "height_px": 64, "cycle_frames": 16, "frames": 64, "flow_deg": 90}
    clip = render(read_scene("top-smooth").vary(**changes, site_positions_px=sites, sites=5))
    frames = np.array(list(clip), np.float32)
    frames[..., :29] += 0.82 * (np.median(frames) - frames[..., :29])
    frames = list(frames)
    classical = analyse_best(frames, AT_ONCE, replace(NETWORK, segmenter="contrast"))
    best = analyse_best(frames, AT_ONCE, replace(NETWORK, segmenter="auto"))
    assert not classical.doubts and score(clip.truth, classical.found.table).f1 < 0.92
    assert best.checks["agreement"] > 0.5
    assert score(clip.truth, best.found.table).f1 > 0.95


def test_a_static_scene_that_holds_the_bubbles_is_not_shown_to_the_network():
    clip = render(read_scene("top-smooth").vary(width_px=128, height_px=96, sites=3, frames=45))
    for frames, shown in [(list(clip), True), ([clip[20]] * 9, False)]:
        survey = survey_recording(frames, np.arange(0, len(frames), 3), NETWORK)
        assert survey.segmenter.shows_background == shown


def test_of_two_sound_results_auto_takes_the_one_that_follows_the_outer_edge():
    clip = render(read_scene("top-smooth").vary(width_px=128, height_px=96, sites=3, frames=90))
    request = replace(NETWORK, segmenter="contrast")
    outer = analyse_best(list(clip), AT_ONCE, request)
    assert outer.checks["rim_correction"] < 0.1
    outer = replace(outer, checks=outer.checks | {"agreement": 0.2})
    table = outer.found.table

    def chosen(ratio):
        other = replace(outer.found, table=table.assign(diameter_px=ratio * table["diameter_px"]))
        best = _compare(replace(outer, found=other), Pass("network", rival=outer), request)
        return best.found.table["diameter_px"].mean() / table["diameter_px"].mean(), best.doubts

    assert chosen(0.93) == (1, [])
    for ratio in (0.85, 1.15):
        size, (doubt,) = chosen(ratio)
        assert np.isclose(size, max(ratio, 1)) and "segmenters differ" in doubt.note
