"""The figures of docs/bottom-view.md: ``python benchmarks/bottom.py [real] [rendered]``."""

import sys
from pathlib import Path

import numpy as np
import tifffile

from boilscope.pipelines import analyze
from boilscope.vision.from_below import survey_wall
from boilscope.vision.render import read_scene, render
from boilscope.vision.render.history import invent_history
from boilscope.vision.request import Request
from boilscope.vision.segment.dry_patches_shapes import contact_line_px

REAL = Path(__file__).resolve().parents[2] / "shared" / "footage" / "from-below"
HOT = {"contrast": -0.12, "microlayer": 1, "microlayer_level": -0.7, "fringes": 0}
HIDDEN = "the same, with births under neighbours"
SCENES = {
    "phase detection, strong fringes": ("phase", {"fringes": 0.8}),
    "merging": ("merging", {"sites": 50}),
    "merging, dark patches": ("merging", {"sites": 72, "contrast": 0.5}),
    "sites 0.3 diameters apart": ("merging", {"sites": 80, "site_spacing": 0.3}),
    HIDDEN: ("merging", {"sites": 80, "site_spacing": 0.3}),
    "8 frames a cycle": ("merging", {"cycle_frames": 8, "frames": 80}),
    "infrared, cold spots": ("infrared", {"sites": 45, "site_spacing": 0.6}),
    "infrared, hot spots in cold rings": ("infrared", HOT),
}
SEED, FRAMES = 101, 200
COMPARED = ("contact_line_density_per_m", "site_density_per_m2", "departure_frequency_hz")


def real() -> None:
    """Print the segmenter's error against the authors' masks, over every frame."""
    print("| fluid | dry share: masks | found | contact line | overlap |")
    for fluid in ("water", "fc-72", "nitrogen", "argon"):
        frames, masks = (tifffile.imread(REAL / f"{fluid}{end}.tif") for end in ("", "_masks"))
        wall, true = survey_wall(frames, Request(view="bottom")), masks > 0
        dry = np.array([wall(frame) for frame in frames])
        line = sum(map(contact_line_px, dry)) / sum(map(contact_line_px, true)) - 1
        overlap = (dry & true).sum() / (dry | true).sum()
        print(f"| {fluid} | {true.mean():.3f} | {dry.mean():.3f} | {line:+.1%} | {overlap:.2f} |")


def rendered() -> None:
    """Print each clip's errors against its truth."""
    print("| clip | dry share: true | found | contact line | site density | frequency | status |")
    for seed, (label, (name, keys)) in enumerate(SCENES.items(), SEED):
        scene = read_scene(f"bottom-{name}").vary(**{"seed": seed, "frames": FRAMES} | keys)
        clip = render(scene, history=invent_history(scene) if label == HIDDEN else None)
        given = {"fps": scene.fps, "scale": scene.scale_m_per_px, "region": scene.heater}
        row = analyze(np.array(list(clip)), view="bottom", workers=1, **given).summary.iloc[0]
        shares = [f"{each.vapour_coverage:.3f}" for each in (clip.truth, row)]
        errors = [f"{row[column] / getattr(clip.truth, column) - 1:+.1%}" for column in COMPARED]
        print("|", " | ".join([label, *shares, *errors, row["status"]]), "|", flush=True)


if __name__ == "__main__":
    for part in sys.argv[1:] or ("real", "rendered"):
        {"real": real, "rendered": rendered}[part]()
