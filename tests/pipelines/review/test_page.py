"""The page in Chromium, with real clicks and keys."""

import json
import threading

import numpy as np
import pytest

from boilscope.calibration import read_rig
from boilscope.pipelines.review.server import Server
from boilscope.pipelines.review.workspace import Workspace
from boilscope.vision import open_recording
from boilscope.vision.training.labels import read_labelled

pytestmark = pytest.mark.filterwarnings("ignore:The tables in")
SETTLED = """() => document.body.ariaBusy === "false"
    && document.querySelector("#view").dataset.frame === document.querySelector("#frame").value"""
DRAWN = "() => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"


class User:
    """Points in the frame's pixels, and waits for the page after each action."""

    def __init__(self, page):
        self.page = page

    def wait(self):
        self.page.wait_for_function(SETTLED, polling=15)  # ms

    def keys(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)
        self.wait()

    def press(self, selector):
        self.page.click(selector)
        self.wait()

    def type(self, selector, text):
        self.page.fill(selector, str(text))
        self.keys("Enter")

    def click(self, x, y):
        self.drag((x, y))

    def drag(self, *points):
        self.page.evaluate(DRAWN)
        box, camera = self.page.locator("#view").evaluate(
            "(view) => [view.getBoundingClientRect().toJSON(), {...view.dataset}]"
        )
        centre = np.array([box["x"] + box["width"] / 2, box["y"] + box["height"] / 2])
        offsets = np.subtract(points, (float(camera["x"]), float(camera["y"])))
        first, *rest = (centre + float(camera["zoom"]) * offsets).tolist()
        self.page.mouse.move(*first)
        self.page.mouse.down()
        for point in rest:
            self.page.mouse.move(*point)
        self.page.mouse.up()
        self.wait()

    def reads(self, selector):
        return " ".join(self.page.inner_text(selector).split())


@pytest.fixture(scope="module")
def window(chromium):
    """One for all tests, since a new one takes a second. A laptop's layout, in fewer pixels."""
    page = chromium.new_page(viewport={"width": 1366, "height": 680}, device_scale_factor=0.25)
    page.set_default_timeout(120_000)  # the first outline compiles its loops
    yield page
    page.close()


@pytest.fixture
def visit(window):
    """The test fails if the page has a script error, opens a dialog, or asks another server."""
    servers, faults, own = [], [], ["data:"]
    listeners = {
        "request": lambda asked: asked.url.startswith(tuple(own)) or faults.append(asked.url),
        "pageerror": lambda error: faults.append(error),
        "dialog": lambda dialog: (faults.append(dialog.message), dialog.dismiss()),
    }
    for event, listener in listeners.items():
        window.on(event, listener)

    def open_review(path, wait=True, **options):
        servers.append(server := Server(Workspace(path, **options)))
        threading.Thread(target=server.serve, daemon=True).start()
        own.append(server.address)
        window.goto(server.address)
        user = User(window)
        if wait:
            user.wait()
        return user

    yield open_review
    for event, listener in listeners.items():
        window.remove_listener(event, listener)
    window.goto("about:blank")
    for server in servers:
        server.stop()
    assert faults == []


def test_a_wrong_result_is_corrected_by_clicks_and_keys(lab, visit):
    lab.run([*lab.but((60, 40), (90, 110)), (28, 40), (93, 110), (31, 140)], [(60, 40)])
    user = visit(lab.out)
    assert "18 at 2 active sites" in user.reads("#numbers")
    user.keys("n")
    assert "frame 60: period 2.0 × the usual" in user.reads("#chosen-title")
    user.click(40, 69)
    assert "Not counted" in user.reads("#chosen-title")
    assert "from frame 50 to 67" in user.reads("#chosen-text")
    user.keys("a", "n")
    assert "frame 28" in user.reads("#chosen-title")
    user.keys("x", "z", "y", "f")
    user.click(140, 80)
    user.keys("e")

    user.type("#frame", 93)
    user.click(110, 69)
    user.keys("ArrowLeft", "ArrowLeft", "ArrowLeft", "m", "r")
    user.drag((100, 69), (120, 69))
    departures = lab.stored().departures
    assert sorted(zip(departures["frame"], departures["x_px"].round(), strict=True)) == lab.true
    assert departures["diameter_px"].to_numpy() == pytest.approx(20, abs=1)
    assert "45.0 Hz" in user.reads("#numbers")
    assert "5 corrections" in user.reads("#numbers")

    user.page.click("#timeline", position={"x": 20, "y": 25})
    user.keys("j")
    user.page.click("#timeline", position={"x": 20, "y": 44})
    user.wait()
    assert "17 at 1 active site" in user.reads("#numbers")
    user.keys("s")
    assert "17 at 2 active sites" in user.reads("#numbers")
    assert user.page.evaluate("document.documentElement.scrollWidth") == 1366


def test_a_count_by_hand_snaps_to_the_edge_and_shows_in_another_tab(lab, tab, visit):
    lab.run([])
    user = visit(lab.out)
    user.keys("a")
    user.type("#frame", 20)
    user.click(43, 66)
    user.keys("Shift+ArrowRight", "Shift+ArrowRight")
    user.drag((30, 69), (50, 69))
    user.type("#frame", 60)
    turn = np.linspace(0, 6.1, 16)
    user.drag(*np.column_stack([40 + 10 * np.cos(turn), 69 + 10 * np.sin(turn)]))
    departures = lab.stored().departures
    assert departures["frame"].tolist() == [20, 40, 60]
    assert departures[["x_px", "y_px", "diameter_px"]].to_numpy() == pytest.approx(
        np.tile([40, 69, 20], (3, 1)), abs=1
    )
    user.press("#complete")
    assert user.reads("#status") == "ok"
    tab().do("add", to=(80, 40))
    user.page.get_by_text("4 corrections, 0 before").wait_for()


def test_a_spot_check_ends_in_a_sentence(lab, visit):
    lab.run([(20, 40), (40, 40), (60, 40)])
    user = visit(lab.out)
    user.press("[data-tab=check]")
    user.press("#draw")
    user.keys("n", "z", "y", "y", "n")
    for _ in range(2):
        assert "Measure" in user.reads("#chosen-title")
        user.drag((24, 69), (56, 69))
        user.drag((40, 65), (40, 73))
    user.click(40, 69)
    user.keys(*["Enter"] * 5)
    assert "Precision 0.67" in user.reads("#scores")
    assert "Recall 0.67" in user.reads("#scores")
    assert "Size error +25.0" in user.reads("#scores")
    assert user.reads("#sentence") == lab.stored().review["spot_check"]["sentence"]


def test_a_recording_is_set_up_saved_analysed_and_taught(lab, visit, tmp_path):
    rig = tmp_path / "rig.toml"
    rig.write_text("# Bench 2\nfps = 1000  # the camera lies\nwall_column = 5\nfluid = 'water'\n")
    lab.finds()
    user = visit(lab.clip)
    user.press("#analyse")
    assert "no scale" in user.reads("#message")
    user.type("#frame", 20)
    user.keys("w")
    user.drag((20, 60), (100, 60))
    user.drag((70, 60), (70, 80))
    user.keys("r")
    user.drag((10, 5), (150, 90))
    user.keys("p")
    user.click(40, 40)
    user.click(140, 40)
    user.type("#distance", "5 mm")
    user.page.get_by_text("2 bubbles in frame 20").wait_for()
    user.press("#save")
    values = read_rig(rig).values
    assert values["scale_m_per_px"] == pytest.approx(50e-6, rel=0.005)
    assert values["wall_row"] == pytest.approx(80, abs=0.3)
    assert (str(values["region"]), "wall_column" in values) == ("rectangle 10,5,141,86", False)
    assert rig.read_text().startswith("# Bench 2\nfps = 1000  # the camera lies\n")

    user.press("#analyse")
    user.page.get_by_text("at 2 active sites").wait_for()
    user.wait()
    assert user.reads("[data-tab][aria-current=true]") == "Correct"
    result = lab.stored()
    assert (result.settings.wall_row, result.conditions["fluid"]) == (values["wall_row"], "water")

    user.press("[data-tab=teach]")
    user.keys("x")
    user.click(40, 69)
    user.keys("b")
    user.drag((20, 50), (60, 90))
    user.keys("s")
    [taught] = read_labelled(lab.out / "labelled-pictures")
    [bubble], [box] = taught.bubbles, taught.regions
    assert bubble.mean(axis=0) == pytest.approx([40, 69], abs=0.7)
    assert [*box.min(axis=0), *box.max(axis=0)] == pytest.approx([20, 50, 60, 90], abs=0.3)
    assert (taught.picture == open_recording(lab.clip)[20]).all()
    assert taught.background is not None


def test_moved_footage_is_asked_for_and_names_stay_text(lab, visit, tmp_path):
    odd = "<img src=x onerror=alert(1)>"
    lab.run(doubts=[odd])
    record = lab.out / "run" / "result.json"
    record.write_text(json.dumps(json.loads(record.read_text()) | {"recording": odd}))
    lab.clip.parent.rename(tmp_path / "archive")
    user = visit(lab.out, wait=False)
    user.page.get_by_text("no longer at").wait_for()
    user.type("#missing-path", tmp_path / "archive")
    assert user.reads("#recording") == odd
    assert odd in user.reads("#note")
    assert user.page.locator("img").count() == 0
