"""A small campaign filmed from the models, to be analysed as a user's own would be."""

import io
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import tifffile

from ...calibration import InputError, Rig, read_conditions, read_rig
from ...calibration.settings.resolve import resolve_settings
from ...models import find_model
from ...models.model import DIAMETER, FREQUENCY, SITES
from ...vision.render import Rendering, read_scene, render
from ...vision.render.scene import SHIPPED
from ..parallel.progress import ProgressBar
from ..store.archive import csv_bytes
from ..store.folder import Store
from ..store.ledger import write_files

CAMERA, RIG, RUNS = "camera", "camera/rig.toml", "camera/runs.csv"
TRUTH = "truth.csv"
# For each view, its scene file and the model that its bubbles follow.
SURFACES = {"top": ("demo-finned.toml", "chang2010"), "side": ("demo-pored.toml", "flooded")}


def film_campaign(folder: Path, tell: Callable[[str], None]) -> pd.DataFrame:
    """Write the camera folder, and give each recording's model and true values by its name."""
    rig_file, runs_file = SHIPPED / "demo-rig.toml", SHIPPED / "demo-runs.csv"
    rig, runs = read_rig(rig_file), read_conditions(runs_file)
    names = list(runs["recording"])
    _check_folder(folder, names)
    write_files(folder, {RIG: rig_file.read_bytes(), RUNS: runs_file.read_bytes()}, tell)

    files, rows = {}, []
    with ProgressBar("Rendering", total=len(names)) as bar:
        for seed, name in enumerate(names):
            model, clip = _stage(name, rig, runs, seed)
            files[f"{CAMERA}/{name}.tif"] = _as_tiff(clip)
            true = {column: getattr(clip.truth, column) for column in (DIAMETER, FREQUENCY, SITES)}
            rows.append({"recording": name, "model": model, **true})
            bar.advance()
    truth = pd.DataFrame(rows)
    write_files(folder, files | {TRUTH: csv_bytes(truth)}, tell)
    return truth.set_index("recording")


def _check_folder(folder: Path, names: list[str]) -> None:
    """Rendered recordings must never join someone's measurements."""
    if folder.is_file():
        raise InputError(f"--out {folder} is a file. Give a folder.")
    stored = Store(folder).records().values()
    if any(record.recording not in names for record in stored):
        raise InputError(
            f"{folder} holds other results, and the demo's would join their summary. "
            "Choose another folder with --out."
        )


def _stage(name: str, rig: Rig, runs: pd.DataFrame, seed: int) -> tuple[str, Rendering]:
    """The model for a run's surface, and a clip with the bubbles that it predicts."""
    settings, conditions, _ = resolve_settings(name, conditions=runs, rig=rig)
    scene_file, model = SURFACES[settings.view]
    bubbles = find_model(model).predict(conditions).values
    scene = read_scene(SHIPPED / scene_file).vary(
        seed=seed,
        fps=settings.fps,
        scale_m_per_px=settings.scale_m_per_px,
        heater_area_m2=settings.heater_area_m2,
    )
    area = scene.heater_area_m2 or scene.width_px * scene.height_px * scene.scale_m_per_px**2
    scene = scene.vary(
        diameter_px=bubbles[DIAMETER] / scene.scale_m_per_px,
        cycle_frames=scene.fps / bubbles[FREQUENCY],
        sites=round(bubbles[SITES] * area),
    )
    return model, render(scene)


def _as_tiff(clip: Rendering) -> bytes:
    file = io.BytesIO()
    tifffile.imwrite(file, np.stack(list(clip)), photometric="minisblack")
    return file.getvalue()
