"""The error of `measure_scale` on random renderings of rulers, dot grids and chessboards."""

import runpy
import time
from pathlib import Path

import numpy as np

from boilscope.calibration import InputError, measure_scale

PICTURES = 100
FIRST_SEED = 5000
photograph = runpy.run_path(Path(__file__).parents[1] / "tests/calibration/conftest.py")[
    "photograph"
]


def random_picture(kind, seed):
    rng = np.random.default_rng(seed)
    ruler = kind == "ruler"
    pitch_px = np.exp(rng.uniform(np.log(6 if ruler else 9), np.log(60)))
    return pitch_px, photograph(
        kind,
        pitch_px,
        count=int(rng.integers(21, 80) if ruler else rng.integers(5, 20)),
        fill=rng.uniform(0.1, 0.4) if ruler else rng.uniform(0.25, 0.7),
        angle=rng.uniform(0, 360) if seed % 5 else 90 * (seed % 4),
        blur=rng.uniform(0.3, min(4, pitch_px / 6)),
        noise=rng.uniform(0, 10),
        shading=rng.uniform(0, 0.7),
        inverted=rng.random() < 0.3,
        gamma=rng.choice([1, 2.2]),
        table=rng.uniform(0.1, 0.9),
        shape=(384, 512),
        seed=seed,
    )


def sweep(kind):
    errors, covered, seconds = [], 0, 0.0
    for seed in range(FIRST_SEED, FIRST_SEED + PICTURES):
        pitch_px, image = random_picture(kind, seed)
        start = time.process_time()
        try:
            result = measure_scale(image, spacing="1mm")
        except InputError as error:
            print(f"  seed {seed} refused: {error}")
        else:
            errors.append(abs(result.scale_m_per_px * pitch_px / 1e-3 - 1))
            covered += errors[-1] <= result.scale_uncertainty
        seconds += time.process_time() - start
    print(
        f"{kind}: {len(errors)} of {PICTURES} measured, median error {np.median(errors):.4%}, "
        f"worst {max(errors):.3%}, {covered} within their interval, "
        f"{seconds / PICTURES:.2f} s of CPU each"
    )


if __name__ == "__main__":
    for kind in ("ruler", "dots", "chessboard"):
        sweep(kind)
