"""Make review.png: the Correct tab on a rendered clip. Needs chromium and the extra ``test``."""

import shutil
import tempfile
import threading
from pathlib import Path

import numpy as np
import tifffile
from playwright.sync_api import sync_playwright

from boilscope.pipelines import analyze
from boilscope.pipelines.review.server import Server
from boilscope.pipelines.review.workspace import Workspace
from boilscope.vision.render import read_scene, render

PICTURE = Path(__file__).with_name("review.png")
SCENE = Path(__file__).parents[1] / "sample_videos" / "side-coalescing.toml"


def photograph(results: Path) -> None:
    """Go to the first doubt, and on to the site's next departure."""
    server = Server(Workspace(results))
    threading.Thread(target=server.serve, daemon=True).start()
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1280, "height": 640})
        page.goto(server.address)
        for key in ("n", "ArrowDown"):
            page.wait_for_selector("body[aria-busy=false]")
            page.keyboard.press(key)
        page.wait_for_timeout(10_000)
        page.screenshot(path=PICTURE)
        browser.close()
    server.stop()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        clip = Path(folder, "rendered.tif")
        tifffile.imwrite(clip, np.stack(list(render(read_scene(SCENE)))))
        settings = {"fps": 4000, "scale": "24um", "heater_area": "0.15 cm2"}
        photograph(analyze(clip, out=Path(folder, "results"), workers=1, **settings).folder)
