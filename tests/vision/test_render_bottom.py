"""The renderer's view from below."""

import numpy as np
import pytest

from boilscope.calibration import InputError
from boilscope.vision.render import History, Life, Scene, read_scene, render, score


def test_the_truth_of_two_merged_discs_is_that_of_geometry():
    radius, apart = 20, 24
    lives = [Life(site=k, birth_frame=-1, end_frame=99, radii_px=[radius] * 2) for k in (0, 1)]
    history = History(sites=[(50.3, 40.6), (50.3 + apart, 40.6)], lives=lives)
    scene = Scene(view="bottom", width_px=128, height_px=80, frames=2, wobble=0)
    truth = render(scene, history=history).truth
    hidden = 2 * np.arccos(apart / 2 / radius)
    area = 2 * np.pi * radius**2 - radius**2 * (hidden - np.sin(hidden))
    line = 2 * radius * (2 * np.pi - hidden) / scene.scale_m_per_px
    assert truth.vapour_coverage == pytest.approx(area / (128 * 80), rel=0.005)
    assert truth.contact_line_density_per_m == pytest.approx(line / (128 * 80), rel=0.005)


def test_a_patch_is_there_from_its_birth_to_its_departure_and_only_wet_sites_nucleate():
    clip = render(read_scene("bottom-merging").vary(frames=50))
    labels = np.array([clip.labels(i) for i in range(50)])
    departures = clip.truth.departures.query("birth_frame > 0")
    assert len(departures) > 30
    for row in departures.itertuples():
        assert row.label in labels[row.frame - 6]
        assert row.label not in labels[[row.birth_frame - 1, row.frame]]
    x, y = (departures[name].round().astype(int) for name in ("x_px", "y_px"))
    assert (labels[departures["birth_frame"] - 1, y, x] == 0).mean() > 0.8
    assert np.isnan(clip.truth.departure_diameter_m)
    assert score(clip.truth, clip.truth.departures).f1 == 1


def test_a_microlayer_has_fringes():
    life = Life(site=0, birth_frame=-1, end_frame=99, radii_px=[16, 16])
    scene = Scene(view="bottom", frames=1, wobble=0, noise=0, grain=0, vignetting=0, fringe_px=5)
    row = render(scene, history=History(sites=[(60, 60)], lives=[life]))[0][60].astype(int)
    wet, dry = row[120], row[60]
    assert dry > row[81] > row[86] > wet + 10
    assert row[81] - row[83] > 10 < row[86] - row[84]


@pytest.mark.parametrize("keys", [{"fringes": 0.1}, {"view": "bottom", "mirror": 0.5}])
def test_a_key_of_another_view_is_refused(keys):
    with pytest.raises(InputError, match="views: remove it"):
        Scene().vary(**keys)
