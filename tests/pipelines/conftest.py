import copy
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tifffile

from boilscope.pipelines.analysis import batch
from boilscope.pipelines.analysis.measure import PIXEL_SETTINGS
from boilscope.pipelines.report import campaign_files as campaign
from boilscope.vision.render import Scene, render

QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


# Playwright holds an event loop open, which must not outlast these tests and meet Dask's.
@pytest.fixture(scope="module")
def chromium():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        pytest.skip("chromium is not on the PATH (on Debian: apt install chromium)")
    api = pytest.importorskip("playwright.sync_api")
    with api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=QUIET)
        yield browser
        browser.close()


@pytest.fixture(scope="session")
def small_clips(tmp_path_factory):
    """A folder of three short side views, a.tif, b.tif and c.tif, that do not say their rate."""
    folder = tmp_path_factory.mktemp("clips")
    for seed, name in enumerate("abc"):
        scene = Scene(
            seed=seed,
            width_px=96,
            height_px=96,
            frames=100,
            sites=2,
            diameter_px=20,
            cycle_frames=24,
        )
        tifffile.imwrite(folder / f"{name}.tif", np.stack(list(render(scene))))
    return folder


@pytest.fixture
def camera(small_clips, tmp_path):
    """A copy of the small clips that a test may change."""
    return shutil.copytree(small_clips, tmp_path / "camera")


@pytest.fixture
def no_reports(monkeypatch):
    """Leave out the pages and figures, which take far longer than a small clip's analysis."""
    monkeypatch.setattr(batch, "report_work", lambda plan: 0)
    monkeypatch.setattr(campaign, "campaign_report", lambda *args, **options: {})


@pytest.fixture(scope="session")
def events_seen():
    return {}


@pytest.fixture
def pixels_once(monkeypatch, events_seen):
    """Analyse equal pixels with equal settings once for all tests that are not about pixels."""
    find_events = batch.find_events

    def remembering(recording, settings, tasks):
        key = (
            b"".join(map(Path.read_bytes, recording.files)),
            settings.model_dump_json(include=set(PIXEL_SETTINGS)),
        )
        if key not in events_seen:
            events_seen[key] = find_events(recording, settings)
        return copy.deepcopy(events_seen[key])

    monkeypatch.setattr(batch, "find_events", remembering)


@pytest.fixture
def pixel_passes(monkeypatch):
    """The file name of each recording whose pixel work this process sets going."""
    names, find_events = [], batch.find_events

    def counting(recording, settings, tasks):
        if not tasks.resume:
            names.append(recording.path.name)
        return find_events(recording, settings, tasks)

    monkeypatch.setattr(batch, "find_events", counting)
    return names


@pytest.fixture
def assert_same_tables():
    def check(result, expected):
        assert len(expected.departures) > 0
        for table in ("summary", "departures", "sites"):
            pd.testing.assert_frame_equal(
                getattr(result, table), getattr(expected, table), check_exact=True
            )
        for name, recording in expected.recordings.items():
            pd.testing.assert_frame_equal(
                result.recordings[name].bubbles, recording.bubbles, check_exact=True
            )

    return check


@pytest.fixture
def contents():
    """The bytes of every file below a folder, by relative path."""
    return lambda folder: {
        path.relative_to(folder).as_posix(): path.read_bytes()
        for path in folder.rglob("*")
        if path.is_file()
    }
