"""A clip of discs whose departures are known, and an analysis that errs just as a test wants."""

from types import SimpleNamespace

import cv2
import numpy as np
import pandas as pd
import pytest
import tifffile

from boilscope.pipelines import analyze, read_results
from boilscope.pipelines.analysis import batch
from boilscope.pipelines.review import renewing
from boilscope.pipelines.review.routes import Routes
from boilscope.pipelines.review.server import build_app
from boilscope.pipelines.review.workspace import Workspace
from boilscope.vision.events import Events

FRAMES, WALL, DIAMETER = 200, 80, 20.0
# Frame and column of each departure: 50 Hz at column 40, and 40 Hz at column 110.
TRUE = sorted([*((f, 40) for f in range(20, 200, 20)), *((f, 110) for f in range(15, 200, 25))])


def discs(departures):
    """Each grows for 10 frames, leaves with its centre in row 69, and rises for 7."""
    return pd.DataFrame(
        {
            "frame": left + age,
            "track": track,
            "x_px": float(x),
            "y_px": WALL - size / 2 - (1 + 6 * age if age >= 0 else 0),
            "diameter_px": size,
            "attached": age < 0,
            "cut": False,
        }
        for track, (left, x) in enumerate(departures)
        for age in range(-10, 8)
        if (size := DIAMETER + 1.2 * min(age, 0)) and 0 <= left + age < FRAMES
    ).sort_values(["frame", "track"], ignore_index=True)


def events_of(counted, uncounted=(), doubts=(), one_site=False):
    """The `uncounted` bubbles are outlined, but have no departure."""
    bubbles = discs([*counted, *uncounted] or TRUE)[: None if counted or uncounted else 0]
    frame, x = np.array(counted, int).reshape(-1, 2).T
    columns, site = np.unique(np.full(len(x), 75) if one_site else x, return_inverse=True)
    departures = pd.DataFrame({"frame": frame, "track": np.arange(len(x)), "site": site}).assign(
        x_px=1.0 * x, y_px=69.0, diameter_px=DIAMETER, volume_px3=4000.0
    )
    departures = departures.assign(birth_frame=frame - 12.0, coalesced=False)
    return Events(
        bubbles=bubbles,
        departures=departures.sort_values("frame", ignore_index=True),
        sites=pd.DataFrame({"site": np.arange(len(columns)), "x_px": 1.0 * columns, "y_px": WALL}),
        coverage=np.zeros(FRAMES),
        background=np.full((96, 160), 200, np.float32),
        doubts=list(doubts),
        wall=((0.0, WALL), (159.0, WALL)),
    )


@pytest.fixture(scope="session")
def pixels():
    frames = np.full((FRAMES, 96, 160), 200, np.uint8)
    frames[:, WALL + 1 :] = 40
    for row in discs(TRUE).itertuples():
        centre = round(16 * row.x_px), round(16 * row.y_px)
        # OpenCV's smooth discs reach 0.6 px beyond their radius.
        radius = round(16 * (row.diameter_px / 2 - 0.6))
        cv2.circle(frames[row.frame], centre, radius, 50, -1, cv2.LINE_AA, 4)
    return frames + np.random.default_rng(0).integers(0, 4, frames.shape, np.uint8)


@pytest.fixture
def lab(tmp_path, pixels, monkeypatch, no_reports):
    """`run(counted, ...)` analyses the clip into `out`, with just these departures found."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(renewing, "PAUSE_S", 3600)
    clip, out = tmp_path / "camera" / "run.tif", tmp_path / "results"
    clip.parent.mkdir()
    tifffile.imwrite(clip, pixels)

    def finds(counted=TRUE, uncounted=(), **faults):
        events = events_of(counted, uncounted, **faults)
        monkeypatch.setattr(batch, "find_events", lambda *args, **options: events)

    def run(*found, settings=None, **faults):
        finds(*found, **faults)
        settings = {"fps": 1000, "scale": "50um", "force": True} | (settings or {})
        return analyze(clip, out=out, workers=1, **settings).recordings["run"]

    return SimpleNamespace(
        clip=clip,
        out=out,
        true=TRUE,
        finds=finds,
        run=run,
        stored=lambda: read_results(out).recordings["run"],
        but=lambda *left_out: [each for each in TRUE if each not in left_out],
    )


class Tab:
    """What the page sends, without a browser. Each has a server of its own."""

    def __init__(self, path, recording="run", **options):
        self.workspace = Workspace(path, **options)
        self.client = build_app(Routes(self.workspace), "key").test_client()
        self.recording = recording

    def get(self, name, status=200, **values):
        values = {"recording": self.recording} | values
        return self._answer(self.client.get(f"/key/api/{name}", query_string=values), status)

    def post(self, name, status=200, **values):
        values = {"recording": self.recording} | values
        return self._answer(self.client.post(f"/key/api/{name}", json=values), status)

    def do(self, action, on=None, to=None, status=200):
        """A departure is (frame, column) or (frame, column, diameter), and a site is a column."""
        request = {"action": action, "on": self._point(on), "to": self._point(to)}
        return self.post("correct", status, request=request)

    @staticmethod
    def _point(place):
        if isinstance(place, tuple):
            frame, x, diameter = (*place, DIAMETER)[:3]
            return {"frame": frame, "x": x, "y": 69, "diameter": diameter}
        return place if place is None or isinstance(place, dict) else {"x": place, "y": WALL}

    @staticmethod
    def _answer(response, status):
        assert response.status_code == status, response.json
        return response.json


@pytest.fixture
def tab(lab):
    return lambda path=lab.out, **options: Tab(path, **options)
