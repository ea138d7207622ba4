"""The view through the heater, on drawn discs, rendered clips and real phase-detection frames."""

import numpy as np
import pytest
import tifffile
from scipy.ndimage import gaussian_filter
from skimage.measure import find_contours

from boilscope.calibration import InputError
from boilscope.pipelines import analyze
from boilscope.vision import find_departures, find_outlines, link_outlines
from boilscope.vision.render import read_scene, render, score
from boilscope.vision.segment.dry_patches import find_dry, learn_look
from boilscope.vision.segment.dry_patches_shapes import contact_line_px

Y, X = np.mgrid[:48, :80]


def measured(frames, fps=2000, scale=40e-6, **keys):
    result = analyze(np.asarray(frames), view="bottom", fps=fps, scale=scale, workers=1, **keys)
    [recording] = result.recordings.values()
    return recording


def discs(*sites, frames=100):
    """Masks. Each site is x, its first birth and its period; a patch grows for 12 frames."""
    masks = np.zeros((frames, *X.shape), np.uint8)
    for x, first, period in sites:
        for frame in range(first, frames):
            if (age := (frame - first) % period + 1) <= 12:
                masks[frame] |= np.hypot(X - x, Y - 24) < 11 * np.sqrt(age / 12)
    return masks


def test_two_sites_whose_patches_merge_keep_their_own_cycles():
    result = measured(discs((30, 2, 20), (44, 5, 16)), masks=True)
    assert result.sites["x_px"].tolist() == pytest.approx([30, 44], abs=1)
    assert result.sites["frequency_hz"].tolist() == pytest.approx([100, 125])
    assert result.sites["growth_time_s"].tolist() == pytest.approx([0.006, 0.006])
    assert result.sites["waiting_time_s"].tolist() == pytest.approx([0.004, 0.002])
    assert result.departures["coalesced"].any()


def test_a_footprint_has_its_own_column_and_is_no_departure_diameter():
    summary = measured(discs((30, 2, 20)), masks=True).summary
    assert summary["footprint_diameter_m"] == pytest.approx(22 * 40e-6, rel=0.02)
    assert summary["departure_diameter_m"] is None
    assert "footprint" in summary["note"]
    assert (summary["status"], summary["diameter_status"]) == ("ok", "")


def test_a_patch_that_slides_over_a_site_is_none_of_its_bubbles():
    masks = discs((40, 2, 60), frames=150)
    for step in range(35):
        masks[20 + step] |= np.hypot(X - 3 * step + 12, Y - 24) < 11
    assert measured(masks, masks=True).departures["frame"].tolist() == [14, 74, 134]


def test_the_open_steps_and_any_chunks_give_the_same_departures():
    masks = discs((30, 2, 20), (44, 5, 16), frames=60)
    masks[:, 22:25, 35:38] = 0  # a droplet
    whole = measured(masks, masks=True, chunk_frames=7)
    tracks = link_outlines(find_outlines(masks, view="bottom", masks=True))
    columns = ["frame", "site", "track", "x_px"]
    assert find_departures(tracks)[columns].equals(whole.departures[columns])
    assert tracks["track"].tolist() == whole.bubbles["track"].tolist()
    own = measured(masks * 9 + 50, segmenter=lambda frame: frame > 55)
    assert own.departures[columns].equals(whole.departures[columns])


@pytest.mark.parametrize(
    "name, keys",
    [
        ("merging", {"width_px": 128, "height_px": 128, "sites": 35, "cycle_frames": 16}),
        ("phase", {"width_px": 112, "height_px": 96, "sites": 4, "fringes": 0.8}),
        ("infrared", {}),
        ("infrared", {"contrast": -0.12, "microlayer": 1, "microlayer_level": -0.7, "fringes": 0}),
    ],
)
def test_rendered_sites_and_frequency_are_within_five_percent(name, keys):
    clip = render(read_scene(f"bottom-{name}").vary(frames=100, seed=21, **keys))
    scene, truth = clip.scene, clip.truth
    result = measured(list(clip), scene.fps, scene.scale_m_per_px, region=scene.heater)
    assert result.summary["status"] == "ok"
    for column in ("site_density_per_m2", "departure_frequency_hz"):
        assert result.summary[column] == pytest.approx(getattr(truth, column), rel=0.05)
    assert result.summary["vapour_coverage"] == pytest.approx(truth.vapour_coverage, abs=0.03)
    assert score(truth, result.departures).f1 > 0.9


def test_a_scratched_wet_wall_under_a_flickering_lamp_does_not_boil():
    scene = read_scene("bottom-phase").vary(sites=0, frames=24, scratches=20, flicker=0.05)
    summary = measured(list(render(scene))).summary
    assert (summary["status"], summary["vapour_coverage"]) == ("no_boiling", 0)


def test_what_the_user_says_of_the_dry_wall_is_believed():
    droplets = np.random.default_rng(0).normal(100, 1, (3, *X.shape))
    droplets -= 50 * discs((20, 0, 99), (55, 0, 99), frames=12)[9:]
    assert measured(droplets).summary["vapour_coverage"] < 0.25
    assert measured(droplets, dry_patches="bright").summary["vapour_coverage"] > 0.75


@pytest.mark.parametrize(
    "keys, words", [({"masks": True}, "masks"), ({"segmenter": "network"}, "dry patches")]
)
def test_what_cannot_work_is_refused(keys, words):
    with pytest.raises(InputError, match=words):
        measured(np.random.default_rng(0).integers(1, 255, (6, 32, 32), np.uint8), **keys)


def test_the_contact_line_is_that_of_marching_squares():
    dry = gaussian_filter(np.random.default_rng(0).normal(size=(60, 70)), 1.5) > 0
    lines = find_contours(gaussian_filter(dry.astype(float), 0.6), 0.5)
    length = sum(np.hypot(*np.diff(line, axis=0).T).sum() for line in lines)
    assert contact_line_px(dry) == pytest.approx(length, rel=0.005)


@pytest.mark.parametrize("fluid", ["water", "fc-72", "nitrogen", "argon"])
@pytest.mark.parametrize("inverted", [False, True])
def test_real_frames_agree_with_their_authors_masks(shared, fluid, inverted):
    real = shared / "footage" / "from-below"
    frames, masks = (tifffile.imread(real / f"{fluid}{end}.tif")[::19] for end in ("", "_masks"))
    frames = 255 - frames if inverted else frames
    look = learn_look(frames)
    dry = np.array([find_dry(frame, look) for frame in frames])
    assert dry.mean() == pytest.approx((masks > 0).mean(), abs=0.05)
    lines = [sum(map(contact_line_px, each)) for each in (dry, masks > 0)]
    assert lines[0] == pytest.approx(lines[1], rel=0.15)


def test_the_report_shows_the_dry_wall_and_no_departure_diameter(tmp_path):
    result = measured(discs((20, 2, 20), (55, 5, 16), frames=60), masks=True, out=tmp_path)
    page = (result.folder / "report.html").read_text(encoding="utf-8")
    assert "Contact line density" in page
    assert "Departure diameter" not in page
    assert (result.folder / "figure-crowd.svg").is_file()
    assert (result.folder / "sizes.csv").is_file()
