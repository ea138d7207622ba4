"""The three public steps: alone, on other tools' outlines, and against the whole analysis."""

import doctest
from pathlib import Path

import cv2
import dask.array
import numpy as np
import pandas as pd
import pytest

from boilscope.calibration import InputError
from boilscope.pipelines import analyze
from boilscope.vision import (
    DepartureSettings,
    LinkSettings,
    OutlineSettings,
    find_departures,
    find_outlines,
    link_outlines,
    open_recording,
)
from boilscope.vision.departures.outcomes import OUTCOMES
from boilscope.vision.render import Scene, read_scene, render, score

DOCS = Path(__file__).parents[2] / "docs" / "python.md"
RIG = {"fps": 1000, "scale": "10um", "progress": False}
TURN = np.linspace(0, 2 * np.pi, 90, endpoint=False)
SHAPES = {
    "ellipse": lambda t: 2**-0.5 * (2 * np.cos(t) + 1j * np.sin(t)),
    "lobed": lambda t: (1 + 0.3 * np.cos(3 * t)) * np.exp(1j * t) / 1.045**0.5,
}


@pytest.fixture(scope="module", params=["side", "top"])
def clip(request):
    scene = Scene(
        view=request.param,
        seed=5,
        width_px=160,
        height_px=112,
        frames=110,
        sites=3,
        diameter_px=20,
        cycle_frames=22,
        shake_px=0.7,
    )
    rendering = render(scene)
    return np.stack(list(rendering)), scene.view, rendering


def sliding(shape, frame):
    """Outlines 24 px across that grow at three sites for 14 of every 20 frames, and slide right."""
    for site, y in enumerate((22, 60, 98)):
        for age in range((frame + 7 * site) % 20, 70, 20):
            radius, x = 12 * min((age + 1) / 14, 1) ** 0.5, 30 + 3 * max(age - 13, 0)
            points = x + 1j * y + radius * SHAPES[shape](TURN)
            yield np.column_stack([points.real, points.imag])


def labelled(shape, frames=100):
    """The same as label images, whose numbers change from frame to frame."""
    labels, random = np.zeros((frames, 120, 150), np.uint16), np.random.default_rng(0)
    fine = np.zeros((480, 600), np.uint16)
    for frame in range(frames):
        fine[:] = 0
        for number, points in zip(random.permutation(999) + 1, sliding(shape, frame), strict=False):
            cv2.fillPoly(fine, [np.rint(4 * points + 2).astype(np.int32)], int(number))
        labels[frame] = fine[2::4, 2::4]
    return labels


def assert_slide_off(departures, frames=100):
    expected = [
        (f, y)
        for y, lead in ((22, 0), (60, 7), (98, 14))
        for f in range(2, frames - 2)
        if (f + lead) % 20 == 14
    ]
    found = departures[departures["frame"].between(2, frames - 3)].sort_values(["site", "frame"])
    found = found.iloc[np.argsort(found["y_px"].round(-1), kind="stable")]
    assert found[["frame", "y_px"]].to_numpy() == pytest.approx(np.array(expected), abs=1)
    assert departures["site"].nunique() == 3
    assert departures["diameter_px"].mean() == pytest.approx(24, rel=0.02)


def test_the_steps_give_what_analyze_gives_on_any_workers(clip):
    frames, view, rendering = clip
    outlines = find_outlines(dask.array.from_array(frames), view=view)
    before = outlines.copy()
    tracks = link_outlines(outlines)
    departures = find_departures(tracks, view=view)
    result = analyze(frames, view=view, chunk_frames=37, **RIG)

    assert score(rendering.truth, departures).f1 == 1
    shared = ["frame", "track", "site", "x_px", "y_px", "diameter_px"]
    pd.testing.assert_frame_equal(departures[shared], result.departures[shared])
    assert outlines.drop(columns="outline").equals(before.drop(columns="outline"))
    assert tracks[list(outlines)].drop(columns="outline").equals(before.drop(columns="outline"))
    outcomes = tracks.groupby("track")["outcome"].agg(set)
    assert outcomes.map(len).max() == 1
    assert set(tracks["outcome"]) <= OUTCOMES.keys()
    assert set(tracks["track"][tracks["outcome"] == "departed"]) == set(departures["track"])
    assert result.recordings["array"].tracks["outcome"].tolist() == [min(each) for each in outcomes]


def test_outlines_lie_round_their_centres_and_hold_their_area(clip):
    outlines = find_outlines(clip[0][:30], view=clip[1], segmenter="contrast")
    for row in outlines[
        (outlines["diameter_px"] > 15) & (outlines["seen_share"] == 1)
    ].itertuples():
        area = cv2.contourArea(row.outline.astype(np.float32))
        assert 2 * np.sqrt(area / np.pi) == pytest.approx(row.diameter_px, rel=0.08)
        assert row.outline.mean(axis=0) == pytest.approx([row.x_px, row.y_px], abs=1.5)


def test_a_bare_table_in_any_order_and_with_any_track_numbers_will_do(clip):
    frames, view, rendering = clip
    table = find_outlines(frames, view=view, segmenter="contrast")
    bare = pd.DataFrame(table[["frame", "x_px", "y_px", "diameter_px"]].to_dict("list"))
    tracks = link_outlines(bare.sample(frac=1, random_state=0))
    tracks["track"] = 1000 - 3 * tracks["track"]
    departures = find_departures(tracks, view=view)
    assert score(rendering.truth, departures).f1 > 0.85
    assert set(departures["track"]) <= set(tracks["track"])


def test_frames_keep_the_numbers_of_a_part_of_a_recording():
    part = open_recording(labelled("ellipse"), frames=(30, 80))
    departures = find_departures(link_outlines(find_outlines(part, view="top", masks=True)))
    upper = departures[departures["y_px"] < 40]
    assert upper["frame"].tolist() == pytest.approx([34, 54, 74], abs=1)


@pytest.mark.parametrize("shape", SHAPES)
def test_label_images_of_any_shape_are_kept_as_they_are(shape):
    assert_slide_off(analyze(labelled(shape), view="top", masks=True, **RIG).departures)


@pytest.mark.parametrize("name", ["top-smooth", "side-clean"])
def test_a_renderings_own_labels_give_its_truth(name):
    rendering = render(read_scene(name).vary(seed=7, frames=120))
    labels = np.stack([rendering.labels(index) for index in range(len(rendering))])
    departures = analyze(labels, view=rendering.scene.view, masks=True, **RIG).departures
    result = score(rendering.truth, departures)
    assert result.f1 >= 0.98
    assert abs(result.matches["diameter_error"].mean()) < 0.02


@pytest.mark.parametrize("form", ["labels", "polygons"])
def test_a_lambda_is_a_segmenter_on_other_processes_too(form, tmp_path):
    labels = labelled("ellipse")
    outlines = [list(sliding("ellipse", frame)) for frame in range(100)]
    frames = np.where(labels > 0, 60, 200).astype(np.uint8)
    frames[:, 0, 0] = np.arange(100)
    answers = labels if form == "labels" else outlines
    result = analyze(
        frames,
        view="top",
        segmenter=lambda frame: answers[frame[0, 0]],
        workers=2 if form == "polygons" else 1,
        **RIG,
    )
    assert_slide_off(result.departures)
    assert result.summary["segmenter"].tolist() == ["function"]


@pytest.mark.parametrize("answer", [None, 3, np.ones((5, 5)), "bubbles"])
def test_a_segmenter_that_returns_something_else_is_told_what_to_return(answer):
    with pytest.raises(InputError, match="Return a mask or a label image"):
        find_outlines(np.full((6, 40, 50), 90, np.uint8), segmenter=lambda frame: answer)


@pytest.mark.parametrize("view", ["side", "top"])
def test_nothing_in_gives_nothing_out(view):
    outlines = find_outlines(np.full((6, 40, 50), 90, np.uint8), view=view)
    assert find_departures(link_outlines(outlines)).empty


def test_a_table_that_lacks_something_is_refused():
    table = pd.DataFrame({"frame": [0], "x_px": [1.0], "y_px": [1.0], "diameter_px": [np.nan]})
    with pytest.raises(InputError, match="diameter_px"):
        link_outlines(table)
    with pytest.raises(InputError, match="link_outlines"):
        find_departures(table.fillna(3))


def test_trackpy_follows_small_bubbles_that_outrun_the_others():
    # Three lanes of a shear flow. A bubble of the fastest lands diameters ahead of the usual step.
    rows = [
        (frame, speed * (frame - born), y, 4.0)
        for frame in range(60)
        for y, speed in ((10, 9), (50, 9), (90, 20))
        for born in range(0, frame + 1, 8)
        if speed * (frame - born) < 300
    ]
    tracks = link_outlines(pd.DataFrame(rows, columns=["frame", "x_px", "y_px", "diameter_px"]))
    assert tracks.groupby("y_px")["track"].nunique().tolist() == [8, 8, 8]


def test_the_steps_settings_reach_the_whole_analysis():
    labels = labelled("ellipse")
    assert analyze(
        labels, view="top", masks=True, tuning=DepartureSettings(gone=99, ripe=2), **RIG
    ).departures.empty
    with pytest.raises(InputError, match="gap_frames"):
        analyze(labels, view="top", masks=True, tuning="gap_frame=2", **RIG)


def test_the_manual_lists_every_setting_and_outcome_and_its_examples_run():
    text = DOCS.read_text(encoding="utf-8")
    for model in (OutlineSettings, LinkSettings, DepartureSettings):
        assert [
            n
            for n, f in model.model_fields.items()
            if f"`{n}` | {f.default:g} | {f.description}" not in text
        ] == []
    assert [name for name, why in OUTCOMES.items() if f"`{name}` | {why}" not in text] == []
    result = doctest.testfile(str(DOCS), module_relative=False, encoding="utf-8")
    assert result.attempted > 10
    assert not result.failed
